package org.softbinder.internal.manifest;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import softbinder.app.AppDeclaration;

/** Reads the manifests of apps that are installed together, and grants them their permissions. */
public final class Manifests {
    private static final int SDK_THAT_ASKS_THE_USER = 23;

    private record Definition(Protection protection, String signer) {}

    private final List<AppDeclaration> apps = new ArrayList<>();
    private final Map<String, Definition> definitions = new HashMap<>();

    private Manifests() {}

    /** @throws IllegalArgumentException with the file and the line, for what Android would not install */
    public static List<AppDeclaration> read(List<AppSource> sources) {
        Manifests manifests = new Manifests();
        sources.forEach(manifests::add);
        for (int index = 0; index < sources.size(); index++) {
            manifests.grant(manifests.apps.get(index), sources.get(index));
        }
        manifests.shareGrants();
        return manifests.apps;
    }

    private void add(AppSource source) {
        ManifestReader reader = new ManifestReader(source);
        AppDeclaration app = reader.app();
        for (AppDeclaration other : apps) {
            if (other.packageName.equals(app.packageName)) {
                throw new IllegalArgumentException(source.manifest + ": another app is " + app.packageName + " already");
            }
            if (sharesUid(app, other) && !app.signer.equals(other.signer)) {
                throw new IllegalArgumentException(
                        source.manifest + ": it shares a uid with " + other.packageName + ", but not its signer");
            }
        }
        apps.add(app);
        reader.definedPermissions().forEach((name, level) -> definitions.putIfAbsent(name, new Definition(level, app.signer)));
    }

    private void grant(AppDeclaration app, AppSource source) {
        List<String> requested = List.of(app.requestedPermissions);
        for (String name : source.grants) {
            if (!requested.contains(name)) {
                throw new IllegalArgumentException(
                        source.manifest + ": " + name + " cannot be granted without a <uses-permission> for it");
            }
        }
        app.grantedPermissions = requested.stream()
                .filter(name -> source.grants.contains(name) || isGrantedByInstalling(app, name))
                .toArray(String[]::new);
    }

    private boolean isGrantedByInstalling(AppDeclaration app, String name) {
        Protection ofPlatform = name.contains("android.") ? PlatformPermissions.find(name) : null;
        Definition definition = ofPlatform != null ? new Definition(ofPlatform, null) : definitions.get(name);
        return definition != null && switch (definition.protection()) {
            case NORMAL -> true;
            case DANGEROUS -> app.targetSdk < SDK_THAT_ASKS_THE_USER;
            case SIGNATURE -> app.signer.equals(definition.signer());
            case INTERNAL -> false;
        };
    }

    /** A permission belongs to a uid. */
    private void shareGrants() {
        for (AppDeclaration app : apps) {
            Set<String> granted = new LinkedHashSet<>(List.of(app.grantedPermissions));
            apps.stream().filter(other -> sharesUid(app, other)).forEach(other -> granted.addAll(List.of(other.grantedPermissions)));
            app.grantedPermissions = granted.toArray(new String[0]);
        }
    }

    private static boolean sharesUid(AppDeclaration app, AppDeclaration other) {
        return app.sharedUserId != null && app.sharedUserId.equals(other.sharedUserId);
    }
}
