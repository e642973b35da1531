package org.softbinder;

import java.nio.file.Path;
import org.junit.rules.TestRule;
import org.junit.runner.Description;
import org.junit.runners.model.Statement;

/**
 * An {@link App} for each JUnit 4 test, or for a whole class under {@code @ClassRule}. A test that
 * fails shows the apps' crashes as suppressed exceptions.
 *
 * <pre>{@code
 * @Rule public final AppRule rule = new AppRule(Path.of("src/main/AndroidManifest.xml"));
 * }</pre>
 */
public final class AppRule implements TestRule {
    private final App.Builder builder;
    private volatile App app;

    /** For {@link App#start}. */
    public AppRule(Path manifest, Path... otherApps) {
        this(App.builder(manifest, otherApps));
    }

    /** For an App with options. */
    public AppRule(App.Builder builder) {
        this.builder = builder;
    }

    /** The App of the test that is running. */
    public App app() {
        if (app == null) {
            throw new IllegalStateException("no test is running under this rule; does its field have @Rule?");
        }
        return app;
    }

    @Override
    public Statement apply(Statement test, Description description) {
        return new Statement() {
            @Override
            public void evaluate() throws Throwable {
                try (App started = builder.start()) {
                    app = started;
                    try {
                        test.evaluate();
                    } catch (Throwable failure) {
                        started.closeAfter(failure);
                        throw failure;
                    }
                } finally {
                    app = null;
                }
            }
        };
    }
}
