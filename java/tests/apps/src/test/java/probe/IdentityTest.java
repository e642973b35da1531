package probe;

import static android.content.pm.PackageManager.PERMISSION_DENIED;
import static android.content.pm.PackageManager.PERMISSION_GRANTED;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import android.content.pm.PackageManager;
import android.content.res.Resources;
import android.os.Binder;
import android.os.Bundle;
import android.os.Environment;
import android.os.Process;
import org.junit.jupiter.api.Test;

class IdentityTest extends Scene {
    @Test
    void anotherAppSeesWhoCallsIt() throws Exception {
        PackageManager packages = app.context().getPackageManager();
        IProbe other = bind(ofOther(Probe.Remote.class));
        Bundle seen = other.observe("other.OPEN");

        assertTrue(Process.isApplicationUid(Process.myUid()));
        assertEquals(Process.myUid(), Binder.getCallingUid());
        assertEquals(Process.myUid(), seen.getInt("callingUid"));
        assertArrayEquals(new String[] {"com.example.probe"}, seen.getStringArray("callingPackages"));
        assertNotEquals(Process.myUid(), seen.getInt("uid"));
        assertEquals(packages.getPackageUid("com.example.other", 0), seen.getInt("uid"));
        assertEquals(seen.getInt("uid"), seen.getInt("clearedUid"));
        assertArrayEquals(new String[] {"com.example.other"}, seen.getStringArray("processes"));

        // To define a permission is not to hold it.
        assertEquals(PERMISSION_GRANTED, seen.getInt("callersPermission"));
        assertEquals(PERMISSION_DENIED, seen.getInt("clearedPermission"));
        other.enforce("other.OPEN");
        assertContains("other.STAFF", assertThrows(SecurityException.class, () -> other.enforce("other.STAFF")).getMessage());

        // It may use its own closed service, and not the first app's.
        other.start(ofOther(Probe.Local.class));
        assertThrows(SecurityException.class, () -> other.start(own(Probe.Local.class)));
    }

    @Test
    void aClosedServiceThrowsSecurityException() {
        SecurityException closed = assertThrows(SecurityException.class, () -> app.bindService(ofOther(Probe.Local.class)));
        assertContains("is not exported", closed.getMessage());
        SecurityException guarded = assertThrows(SecurityException.class, () -> app.context().startService(ofOther(Probe.Staff.class)));
        assertContains("requires other.STAFF", guarded.getMessage());
    }

    @Test
    void anIsolatedProcessHoldsNothing() throws Exception {
        Bundle seen = bind(own(Probe.Isolated.class)).observe("other.OPEN");
        assertTrue(Process.isIsolatedUid(seen.getInt("uid")));
        assertEquals(PERMISSION_GRANTED, seen.getInt("callersPermission"));
        assertEquals(PERMISSION_DENIED, seen.getInt("clearedPermission"));
    }

    @Test
    void whatCannotWorkIsNamed() {
        Class<UnsupportedOperationException> unsupported = UnsupportedOperationException.class;
        assertContains("Context.getResources", assertThrows(unsupported, app.context()::getResources).getMessage());
        assertContains("\"power\"", assertThrows(unsupported, () -> app.context().getSystemService("power")).getMessage());
        assertContains("Resources.getSystem", assertThrows(unsupported, Resources::getSystem).getMessage());
        assertContains("StorageManager", assertThrows(unsupported, Environment::getExternalStorageDirectory).getMessage());
        PackageManager packages = app.context().getPackageManager();
        assertContains("hasSystemFeature", assertThrows(unsupported, () -> packages.hasSystemFeature("a")).getMessage());
    }
}
