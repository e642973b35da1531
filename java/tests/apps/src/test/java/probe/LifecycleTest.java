package probe;

import static android.content.Context.BIND_AUTO_CREATE;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import android.app.Service;
import android.content.Context;
import android.content.Intent;
import android.net.Uri;
import android.os.Binder;
import android.os.Bundle;
import android.os.DeadObjectException;
import android.os.IBinder;
import android.os.ResultReceiver;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.Test;
import org.softbinder.App;

class LifecycleTest extends Scene {
    @Test
    void aLocalServiceGivesItsOwnObjectAndEndsWithItsLastClient() {
        IBinder local = app.bindService(own(Probe.Local.class));
        assertInstanceOf(ProbeObject.class, local);
        assertSame(local, app.bindService(own(Probe.Local.class).putExtra("ignored", 1)));
        app.unbindService(local);
        journal.expect("create", "bind", "unbind", "destroy");
    }

    @Test
    void closeDestroysALocalService() {
        Context context = app.context();
        Intent local = own(Probe.Local.class);
        app.bindService(local);
        app.close();
        journal.expect("create", "bind", "destroy");
        assertThrows(IllegalStateException.class, () -> context.startService(local));
    }

    @Test
    void aSingletonThatKeepsItsContextCarriesOnInTheNextApp() {
        Context kept = app.context();
        Intent local = own(Probe.Local.class);
        Client left = new Client();
        kept.bindService(local, left, BIND_AUTO_CREATE);
        app.close();
        left.heard.expect("connected");

        Client late = new Client();
        assertTrue(kept.bindService(local, late, BIND_AUTO_CREATE));
        try (App next = App.start(PROBE)) {
            late.heard.expect("connected");
            assertEquals(next.context().getFilesDir(), kept.getFilesDir());
            kept.unbindService(left);
            kept.unbindService(late);
            journal.expect("create", "bind", "destroy", "create", "bind", "unbind", "destroy");
        }
    }

    @Test
    void aKilledProcessIsRestartedForItsClient() throws Exception {
        Client client = new Client();
        assertTrue(app.context().bindService(own(Probe.Remote.class), client, BIND_AUTO_CREATE));
        client.heard.expect("connected");
        IProbe first = client.probe;
        int pid = client.pid();
        assertEquals(pid, app.pid(":remote").getAsInt());

        app.kill(":remote");
        assertThrows(DeadObjectException.class, () -> first.observe(""));
        client.heard.expect("disconnected", "connected");
        assertNotEquals(pid, client.pid());

        app.context().unbindService(client);
        journal.expect("create", "bind", "create", "bind", "unbind", "destroy");
        assertThrows(IllegalArgumentException.class, () -> app.context().unbindService(client));
    }

    @Test
    void aStartedServiceIsReboundAndItsStopEndsTheBindingsThatDoNotKeepIt() {
        Context context = app.context();
        Intent local = own(Probe.Local.class);
        assertEquals(local.getComponent(), context.startService(local));
        journal.expect("create", "start 1");
        app.unbindService(app.bindService(local));
        journal.expect("bind", "unbind");

        Client client = new Client();
        context.bindService(local, client, 0);
        client.heard.expect("connected");
        journal.expect("rebind");
        assertTrue(context.stopService(local));
        client.heard.expect("disconnected", "died");
        journal.expect("unbind", "destroy");
        assertFalse(context.stopService(local));
    }

    @Test
    void whatOnStartCommandReturnsDecidesWhatFollowsADeath() throws Exception {
        Intent remote = own(Probe.Remote.class);
        app.context().startService(new Intent(remote).putExtra("mode", Service.START_REDELIVER_INTENT));
        journal.expect("create", "start 1");
        app.context().startService(remote);
        journal.expect("start 2");
        // The binding follows the start, so the manager has its result then.
        app.unbindService(app.bindService(remote));
        journal.expect("bind", "unbind");

        app.kill(":remote");
        journal.expect("create", "start 1 flags " + Service.START_FLAG_REDELIVERY);
        app.context().startService(remote);
        journal.expect("start 3");
        IProbe probe = bind(remote);
        assertFalse(probe.stopSelf(1));
        app.unbindService(probe.asBinder());
        journal.expect("bind", "unbind");

        app.kill(":remote");
        journal.expect("create", "start 4 without intent");
        probe = bind(remote);
        assertTrue(probe.stopSelf(4));
        app.unbindService(probe.asBinder());
        journal.expect("bind", "unbind", "destroy");
    }

    @Test
    void anIntentCarriesBindersAndLargeExtras() {
        BlockingQueue<Bundle> results = new LinkedBlockingQueue<>();
        ResultReceiver receiver = new ResultReceiver(null) {
            @Override
            protected void onReceiveResult(int code, Bundle extras) {
                results.add(extras);
            }
        };
        IBinder token = new Binder();
        Bundle extras = new Bundle();
        extras.putBinder("token", token);
        extras.putString("title", "《雪国》");
        extras.putByteArray("cover", new byte[100_000]);
        app.context().startService(own(Probe.Remote.class).putExtras(extras).putExtra("receiver", receiver));

        Bundle echoed = next(results);
        assertSame(token, echoed.getBinder("token"));
        assertEquals("《雪国》", echoed.getString("title"));
        assertArrayEquals(new byte[100_000], echoed.getByteArray("cover"));
    }

    @Test
    void anIntentIsMatchedByAndroidsFilters() {
        Intent view = new Intent("probe.VIEW", Uri.parse("book://shelf/1"));
        assertThrows(IllegalArgumentException.class, () -> app.context().startService(view));
        view.setPackage("com.example.probe");
        assertEquals(own(Probe.Remote.class).getComponent(), app.context().startService(view));

        view.setData(Uri.parse("book://floor/1"));
        assertNull(app.context().startService(view));
        assertFalse(app.context().bindService(view, new Client(), BIND_AUTO_CREATE));
        assertContains("probe.Probe$Remote", assertThrows(IllegalArgumentException.class, () -> app.bindService(view)).getMessage());
    }

    @Test
    void aNullFromOnBindIsReported() {
        Intent refused = own(Probe.Local.class).setAction("NULL");
        Client client = new Client();
        app.context().bindService(refused, client, BIND_AUTO_CREATE);
        client.heard.expect("null");
        assertContains("no binder", assertThrows(IllegalStateException.class, () -> app.bindService(refused)).getMessage());
    }

    @Test
    void aConnectionThatAServiceLeavesIsUnboundAndReported() throws Throwable {
        IProbe local = bind(own(Probe.Local.class));
        local.leak(own(Probe.Remote.class));
        journal.expect("create", "bind", "create", "bind");
        String printed = printedBy(() -> {
            app.unbindService(local.asBinder());
            journal.expect("unbind", "destroy", "unbind", "destroy");
            app.close();
        });
        assertContains("Service probe.Probe$Local has leaked ServiceConnection", printed);
    }
}
