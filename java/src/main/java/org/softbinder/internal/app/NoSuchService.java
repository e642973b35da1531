package org.softbinder.internal.app;

import android.content.Intent;

/** An intent leads to no service. */
public final class NoSuchService extends Exception {
    private static final long serialVersionUID = 1;

    NoSuchService(Intent intent, String reason) {
        super("no service for " + intent + ": " + reason);
    }
}
