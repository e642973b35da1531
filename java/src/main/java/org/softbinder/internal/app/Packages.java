package org.softbinder.internal.app;

import android.content.ComponentName;
import android.content.Intent;
import android.content.IntentFilter;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Predicate;
import org.softbinder.internal.manifest.Filters;
import softbinder.app.AppDeclaration;
import softbinder.app.IAppManager;
import softbinder.app.ServiceDeclaration;

/** The installed apps. Those of the same test are known here, and others are asked for each time. */
final class Packages {
    /** A service that an intent leads to. {@code filter} is null for an intent that names it. */
    record Match(AppDeclaration app, ServiceDeclaration service, IntentFilter filter, int quality) {
        int priority() {
            return filter == null ? 0 : filter.getPriority();
        }
    }

    private final IAppManager manager;
    private final List<AppDeclaration> own;

    Packages(IAppManager manager, List<AppDeclaration> own) {
        this.manager = manager;
        this.own = own;
    }

    /** Null if there is none. */
    AppDeclaration named(String packageName) {
        List<AppDeclaration> found = where(app -> app.packageName.equals(packageName));
        return found.isEmpty() ? null : found.get(0);
    }

    List<AppDeclaration> withUid(int uid) {
        return where(app -> app.uid == uid);
    }

    /** One app for each package. */
    List<AppDeclaration> all() {
        List<AppDeclaration> all = new ArrayList<>(own);
        for (AppDeclaration other : Managers.ask(manager::listApps)) {
            if (all.stream().noneMatch(app -> app.packageName.equals(other.packageName))) {
                all.add(other);
            }
        }
        return all;
    }

    boolean holds(int uid, String permission) {
        List<AppDeclaration> apps = withUid(uid);
        return !apps.isEmpty() && List.of(apps.get(0).grantedPermissions).contains(permission);
    }

    /** The best comes first. */
    List<Match> services(Intent intent) {
        ComponentName component = intent.getComponent();
        String packageName = component != null ? component.getPackageName() : intent.getPackage();
        AppDeclaration only = packageName == null ? null : named(packageName);
        List<Match> matches = new ArrayList<>();
        for (AppDeclaration app : packageName == null ? all() : only == null ? List.<AppDeclaration>of() : List.of(only)) {
            for (ServiceDeclaration service : app.services) {
                if (component == null) {
                    addIfFilterMatches(matches, app, service, intent.getSelector() != null ? intent.getSelector() : intent);
                } else if (service.className.equals(component.getClassName())) {
                    matches.add(new Match(app, service, null, 0));
                }
            }
        }
        if (matches.size() > 1) {
            matches.sort(Comparator.comparingInt(Match::priority).thenComparingInt(Match::quality).reversed());
        }
        return matches;
    }

    private static void addIfFilterMatches(List<Match> matches, AppDeclaration app, ServiceDeclaration service, Intent intent) {
        for (ServiceDeclaration.Filter declared : service.filters) {
            IntentFilter filter = Filters.toAndroid(declared);
            int quality = filter.match(
                    intent.getAction(), intent.getType(), intent.getScheme(), intent.getData(), intent.getCategories(), null);
            if (quality >= 0) {
                matches.add(new Match(app, service, filter, quality));
                return;
            }
        }
    }

    private List<AppDeclaration> where(Predicate<AppDeclaration> fits) {
        List<AppDeclaration> found = new ArrayList<>(own);
        found.removeIf(fits.negate());
        if (found.isEmpty()) {
            found.addAll(List.of(Managers.ask(manager::listApps)));
            found.removeIf(fits.negate());
        }
        return found;
    }
}
