package org.softbinder.internal.app;

import android.content.ComponentName;
import android.content.Intent;
import android.content.pm.ApplicationInfo;
import android.content.pm.PackageInfo;
import android.content.pm.ResolveInfo;
import android.content.pm.ServiceInfo;
import java.util.List;
import java.util.stream.Collectors;
import softbinder.app.AppDeclaration;

/** Answers from the manifests of the installed apps, which all see each other. */
@SuppressWarnings("deprecation")
final class AppPackageManager extends RefusingPackageManager {
    private final Packages packages;

    AppPackageManager(Packages packages) {
        this.packages = packages;
    }

    @Override
    public String[] getPackagesForUid(int uid) {
        List<AppDeclaration> apps = packages.withUid(uid);
        return apps.isEmpty() ? null : apps.stream().map(app -> app.packageName).toArray(String[]::new);
    }

    @Override
    public String getNameForUid(int uid) {
        AppDeclaration app = first(packages.withUid(uid));
        return app == null ? null : app.sharedUserId == null ? app.packageName : app.sharedUserId + ":" + uid;
    }

    @Override
    public int getPackageUid(String packageName, int flags) throws NameNotFoundException {
        return installed(packageName).uid;
    }

    @Override
    public int getPackageUid(String packageName, PackageInfoFlags flags) throws NameNotFoundException {
        return installed(packageName).uid;
    }

    @Override
    public int checkPermission(String permission, String packageName) {
        AppDeclaration app = packages.named(packageName);
        return app != null && packages.holds(app.uid, permission) ? PERMISSION_GRANTED : PERMISSION_DENIED;
    }

    @Override
    public int checkSignatures(String first, String second) {
        return compareSigners(packages.named(first), packages.named(second));
    }

    @Override
    public int checkSignatures(int firstUid, int secondUid) {
        return compareSigners(first(packages.withUid(firstUid)), first(packages.withUid(secondUid)));
    }

    @Override
    public PackageInfo getPackageInfo(String packageName, int flags) throws NameNotFoundException {
        return PackageInfos.of(installed(packageName), flags);
    }

    @Override
    public PackageInfo getPackageInfo(String packageName, PackageInfoFlags flags) throws NameNotFoundException {
        return getPackageInfo(packageName, (int) flags.getValue());
    }

    @Override
    public List<PackageInfo> getInstalledPackages(int flags) {
        return packages.all().stream().map(app -> PackageInfos.of(app, flags)).collect(Collectors.toList());
    }

    @Override
    public List<PackageInfo> getInstalledPackages(PackageInfoFlags flags) {
        return getInstalledPackages((int) flags.getValue());
    }

    @Override
    public ApplicationInfo getApplicationInfo(String packageName, int flags) throws NameNotFoundException {
        return PackageInfos.application(installed(packageName), flags);
    }

    @Override
    public ApplicationInfo getApplicationInfo(String packageName, ApplicationInfoFlags flags) throws NameNotFoundException {
        return getApplicationInfo(packageName, (int) flags.getValue());
    }

    @Override
    public ServiceInfo getServiceInfo(ComponentName component, int flags) throws NameNotFoundException {
        ResolveInfo resolved = resolveService(new Intent().setComponent(component), flags);
        if (resolved == null) {
            throw new NameNotFoundException(component.toString());
        }
        return resolved.serviceInfo;
    }

    @Override
    public ServiceInfo getServiceInfo(ComponentName component, ComponentInfoFlags flags) throws NameNotFoundException {
        return getServiceInfo(component, (int) flags.getValue());
    }

    @Override
    public ResolveInfo resolveService(Intent intent, int flags) {
        return first(queryIntentServices(intent, flags));
    }

    @Override
    public ResolveInfo resolveService(Intent intent, ResolveInfoFlags flags) {
        return resolveService(intent, (int) flags.getValue());
    }

    @Override
    public List<ResolveInfo> queryIntentServices(Intent intent, int flags) {
        return packages.services(intent).stream()
                .filter(match -> (flags & MATCH_DEFAULT_ONLY) == 0 || match.filter() == null
                        || match.filter().hasCategory(Intent.CATEGORY_DEFAULT))
                .map(match -> PackageInfos.resolved(match, flags))
                .collect(Collectors.toList());
    }

    @Override
    public List<ResolveInfo> queryIntentServices(Intent intent, ResolveInfoFlags flags) {
        return queryIntentServices(intent, (int) flags.getValue());
    }

    private AppDeclaration installed(String packageName) throws NameNotFoundException {
        AppDeclaration app = packages.named(packageName);
        if (app == null) {
            throw new NameNotFoundException(packageName);
        }
        return app;
    }

    private static int compareSigners(AppDeclaration first, AppDeclaration second) {
        if (first == null || second == null) {
            return SIGNATURE_UNKNOWN_PACKAGE;
        }
        return first.signer.equals(second.signer) ? SIGNATURE_MATCH : SIGNATURE_NO_MATCH;
    }

    private static <T> T first(List<T> list) {
        return list.isEmpty() ? null : list.get(0);
    }
}
