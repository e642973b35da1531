package org.softbinder.internal.app;

import android.content.pm.ApplicationInfo;
import android.content.pm.PackageInfo;
import android.content.pm.PackageManager;
import android.content.pm.ResolveInfo;
import android.content.pm.ServiceInfo;
import android.os.Bundle;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.softbinder.internal.runtime.Unsupported;
import softbinder.app.AppDeclaration;
import softbinder.app.ServiceDeclaration;

/** A manifest's declarations as {@link PackageManager} returns them. */
final class PackageInfos {
    private PackageInfos() {}

    static ApplicationInfo application(AppDeclaration app, long flags) {
        ApplicationInfo info = new ApplicationInfo();
        info.packageName = app.packageName;
        info.processName = app.processName;
        info.className = info.name = app.applicationClass.equals("android.app.Application") ? null : app.applicationClass;
        info.uid = app.uid;
        info.dataDir = app.dataFolder;
        info.targetSdkVersion = app.targetSdk;
        info.flags = ApplicationInfo.FLAG_INSTALLED | ApplicationInfo.FLAG_HAS_CODE;
        info.metaData = metaData(app.metaData, flags);
        return info;
    }

    static ServiceInfo service(AppDeclaration app, ServiceDeclaration service, long flags) {
        ServiceInfo info = new ServiceInfo();
        info.applicationInfo = application(app, flags);
        info.packageName = app.packageName;
        info.name = service.className;
        info.processName = service.processName;
        info.exported = service.exported;
        info.permission = service.permission;
        info.flags = service.isolated ? ServiceInfo.FLAG_ISOLATED_PROCESS : 0;
        info.metaData = metaData(service.metaData, flags);
        return info;
    }

    static ResolveInfo resolved(Packages.Match match, long flags) {
        ResolveInfo info = new ResolveInfo();
        info.serviceInfo = service(match.app(), match.service(), flags);
        info.priority = match.priority();
        info.match = match.quality();
        info.filter = (flags & PackageManager.GET_RESOLVED_FILTER) != 0 ? match.filter() : null;
        return info;
    }

    @SuppressWarnings("deprecation")
    static PackageInfo of(AppDeclaration app, long flags) {
        Map.of(
                PackageManager.GET_ACTIVITIES, "GET_ACTIVITIES",
                PackageManager.GET_RECEIVERS, "GET_RECEIVERS",
                PackageManager.GET_PROVIDERS, "GET_PROVIDERS",
                PackageManager.GET_SIGNATURES, "GET_SIGNATURES",
                PackageManager.GET_SIGNING_CERTIFICATES, "GET_SIGNING_CERTIFICATES").forEach((flag, name) -> {
            if ((flags & flag) != 0) {
                throw Unsupported.feature("PackageManager." + name);
            }
        });
        PackageInfo info = new PackageInfo();
        info.packageName = app.packageName;
        info.sharedUserId = app.sharedUserId;
        info.versionCode = app.versionCode;
        info.versionName = app.versionName;
        info.applicationInfo = application(app, flags);
        if ((flags & PackageManager.GET_SERVICES) != 0 && app.services.length > 0) {
            info.services = Stream.of(app.services).map(service -> service(app, service, flags)).toArray(ServiceInfo[]::new);
        }
        if ((flags & PackageManager.GET_PERMISSIONS) != 0 && app.requestedPermissions.length > 0) {
            List<String> granted = List.of(app.grantedPermissions);
            info.requestedPermissions = app.requestedPermissions.clone();
            info.requestedPermissionsFlags = Stream.of(app.requestedPermissions)
                    .mapToInt(name -> PackageInfo.REQUESTED_PERMISSION_REQUIRED
                            | (granted.contains(name) ? PackageInfo.REQUESTED_PERMISSION_GRANTED : 0))
                    .toArray();
        }
        return info;
    }

    private static Bundle metaData(Bundle declared, long flags) {
        return declared != null && (flags & PackageManager.GET_META_DATA) != 0 ? new Bundle(declared) : null;
    }
}
