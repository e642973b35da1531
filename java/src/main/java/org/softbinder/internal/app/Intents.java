package org.softbinder.internal.app;

import android.content.ComponentName;
import android.content.Intent;
import android.net.Uri;
import android.os.Bundle;
import android.os.Parcel;
import softbinder.bound.WireIntent;

/** Intents as the manager of bound services and Rust's library have them. */
final class Intents {
    private Intents() {}

    /** {@code chosenClass} is the service that the intent's filters lead to, or null. */
    static WireIntent toWire(Intent intent, String chosenClass) {
        if (intent.hasFileDescriptors()) {
            throw new IllegalArgumentException("File descriptors passed in Intent");
        }
        WireIntent wire = new WireIntent();
        Intent rest = new Intent(intent);
        ComponentName component = intent.getComponent();
        if (component != null) {
            wire.packageName = component.getPackageName();
            wire.serviceName = component.getClassName();
            rest.setComponent(null);
        } else {
            wire.packageName = intent.getPackage();
            rest.setPackage(null);
        }
        wire.chosenName = chosenClass;
        wire.action = intent.getAction();
        wire.data = intent.getDataString();
        wire.extraKeys = new String[0];
        wire.extraValues = new String[0];
        wire.javaExtras = intent.getExtras();
        rest.setAction(null).setDataAndType(null, intent.getType()).replaceExtras((Bundle) null);

        Parcel parcel = Parcel.obtain();
        try {
            rest.writeToParcel(parcel, 0);
            wire.javaRest = parcel.marshall();
        } finally {
            parcel.recycle();
        }
        return wire;
    }

    static Intent fromWire(WireIntent wire, ClassLoader loader) {
        if (wire == null) {
            return null;
        }
        Intent intent = wire.javaRest == null ? new Intent() : unmarshall(wire.javaRest);
        if (wire.serviceName != null) {
            intent.setClassName(wire.packageName, wire.serviceName);
        } else {
            intent.setPackage(wire.packageName);
        }
        intent.setAction(wire.action).setDataAndType(wire.data == null ? null : Uri.parse(wire.data), intent.getType());

        // Merging reads a bundle, whose values then keep the class loader that it had.
        intent.setExtrasClassLoader(loader);
        if (wire.javaExtras != null) {
            wire.javaExtras.setClassLoader(loader);
            intent.putExtras(wire.javaExtras);
        }
        for (int index = 0; index < wire.extraKeys.length; index++) {
            intent.putExtra(wire.extraKeys[index], wire.extraValues[index]);
        }
        intent.setExtrasClassLoader(loader);
        return intent;
    }

    /** The manager writes a component as {@code package/name}. */
    static ComponentName component(String text) {
        int slash = text.indexOf('/');
        return new ComponentName(text.substring(0, slash), text.substring(slash + 1));
    }

    private static Intent unmarshall(byte[] bytes) {
        Parcel parcel = Parcel.obtain();
        try {
            parcel.unmarshall(bytes, 0, bytes.length);
            parcel.setDataPosition(0);
            return Intent.CREATOR.createFromParcel(parcel);
        } finally {
            parcel.recycle();
        }
    }
}
