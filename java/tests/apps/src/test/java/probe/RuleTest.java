package probe;

import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertThrows;

import android.content.Intent;
import android.os.ServiceManager;
import org.junit.Rule;
import org.junit.Test;
import org.junit.runner.Description;
import org.junit.runners.model.Statement;
import org.softbinder.AppRule;

/** Under JUnit 4. */
public class RuleTest {
    @Rule
    public final AppRule rule = new AppRule(Scene.PROBE);

    @Test
    public void theTestRunsInTheFirstApp() {
        assertEquals(ProbeApplication.class, rule.app().context().getClass());
    }

    @Test
    public void aFailureShowsTheCrashThatLedToIt() throws Throwable {
        rule.app().close();
        AppRule inner = new AppRule(Scene.PROBE);
        Statement failing = inner.apply(new Statement() {
            @Override
            public void evaluate() throws Exception {
                Scene.Journal journal = new Scene.Journal();
                ServiceManager.addService("journal", journal);
                IProbe.Stub.asInterface(inner.app().bindService(new Intent(inner.app().context(), Probe.Remote.class))).crashMainThread();
                journal.expect("create", "bind", "create");
                throw new IllegalStateException("the test fails");
            }
        }, Description.EMPTY);
        Scene.printedBy(() -> {
            Throwable failure = assertThrows(IllegalStateException.class, failing::evaluate);
            assertEquals("on the main thread", failure.getSuppressed()[0].getMessage());
        });
    }
}
