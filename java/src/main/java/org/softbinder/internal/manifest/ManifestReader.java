package org.softbinder.internal.manifest;

import android.os.Bundle;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import softbinder.app.AppDeclaration;
import softbinder.app.ServiceDeclaration;

/** Reads one AndroidManifest.xml by Android 14's rules, as far as services need it. */
final class ManifestReader {
    /** That of the framework's classes. It stands in where only a build script says. */
    private static final int SDK = 34;
    private static final int SDK_THAT_NEEDS_EXPORTED = 31;
    private static final Pattern DOTTED_NAME = Pattern.compile("[a-zA-Z]\\w*(\\.[a-zA-Z]\\w*)+");
    private static final Pattern PRIVATE_PROCESS = Pattern.compile(":[a-zA-Z]\\w*(\\.[a-zA-Z]\\w*)*");
    private static final Pattern CLASS_NAME = Pattern.compile("[\\p{L}_$][\\p{L}\\d_$]*(\\.[\\p{L}_$][\\p{L}\\d_$]*)*");

    private final AppSource source;
    private final Values values;
    private final Element root;
    private final AppDeclaration app = new AppDeclaration();
    private String namespace;
    private boolean needsExported;

    ManifestReader(AppSource source) {
        this.source = source;
        values = new Values(source);
        root = Element.read(source.manifest);
        if (!root.name.equals("manifest")) {
            throw root.error("is not <manifest>");
        }
    }

    /** Its granted permissions are left to {@link Manifests}. */
    AppDeclaration app() {
        readIdentity();
        readSdk();
        app.requestedPermissions = requestedPermissions();
        for (Element stray : root.children("service")) {
            throw stray.error("belongs inside <application>");
        }
        List<Element> applications = root.children("application");
        if (applications.size() > 1) {
            throw applications.get(1).error("is already declared on line " + applications.get(0).line);
        }
        app.processName = app.packageName;
        app.applicationClass = "android.app.Application";
        applications.forEach(this::readApplication);
        return app;
    }

    /** The permissions that the app defines. Call it after {@link #app}. */
    Map<String, Protection> definedPermissions() {
        Map<String, Protection> defined = new HashMap<>();
        for (Element permission : root.children("permission")) {
            String level = values.text(permission, "android:protectionLevel", "normal");
            Protection protection = Protection.parse(level);
            if (protection == null) {
                throw permission.error("has the unknown android:protectionLevel \"" + level + "\"");
            }
            defined.putIfAbsent(values.required(permission, "android:name"), protection);
        }
        return defined;
    }

    private void readIdentity() {
        namespace = source.namespace != null ? source.namespace : values.text(root, "package", source.applicationId);
        if (namespace == null) {
            throw root.error("has no package; give the build script's namespace to the builder's packageName()");
        }
        app.packageName = source.applicationId != null ? source.applicationId : namespace;
        if (!DOTTED_NAME.matcher(app.packageName).matches()) {
            throw root.error("has the package \"" + app.packageName + "\", which is no name such as com.example.books");
        }
        values.setApplicationId(app.packageName);
        app.signer = source.signer;
        app.sharedUserId = emptyAsNull(values.text(root, "android:sharedUserId", ""));
        app.versionCode = values.number(root, "android:versionCode", 0);
        app.versionName = values.text(root, "android:versionName", null);
    }

    private void readSdk() {
        app.targetSdk = SDK;
        for (Element sdk : root.children("uses-sdk")) {
            String target = values.text(sdk, "android:targetSdkVersion", null);
            // A preview of Android goes by a name.
            if (target != null && Values.typed(target) instanceof Integer level) {
                app.targetSdk = level;
                needsExported = level >= SDK_THAT_NEEDS_EXPORTED;
            }
        }
    }

    private String[] requestedPermissions() {
        Set<String> names = new LinkedHashSet<>();
        for (String tag : List.of("uses-permission", "uses-permission-sdk-23", "uses-permission-sdk-m")) {
            for (Element request : root.children(tag)) {
                if (values.number(request, "android:maxSdkVersion", SDK) >= SDK) {
                    names.add(values.required(request, "android:name"));
                }
            }
        }
        return names.toArray(new String[0]);
    }

    private void readApplication(Element application) {
        if (application.attribute("android:name") != null) {
            app.applicationClass = className(application);
        }
        app.processName = processName(application, app.packageName);
        app.metaData = metaData(application);
        boolean isEnabled = values.flag(application, "android:enabled", true);
        String permission = values.text(application, "android:permission", "");

        List<ServiceDeclaration> services = new ArrayList<>();
        Map<String, Element> seen = new HashMap<>();
        for (Element element : application.children("service")) {
            ServiceDeclaration service = new ServiceDeclaration();
            service.className = className(element);
            Element first = seen.putIfAbsent(service.className, element);
            if (first != null) {
                throw element.error(service.className + " is already declared on line " + first.line);
            }
            try {
                readService(element, service, permission);
                if (!isEnabled || !values.flag(element, "android:enabled", true)) {
                    continue;
                }
            } catch (Values.MissingResource missing) {
                // Libraries bring such services into a merged manifest, and few tests bind to them.
                service.problem = missing.getMessage();
                service.processName = app.processName;
                service.exported = false;
            }
            services.add(service);
        }
        app.services = services.toArray(new ServiceDeclaration[0]);
    }

    private void readService(Element element, ServiceDeclaration service, String permissionOfApp) {
        service.filters = FilterReader.filters(element, values);
        boolean hasFilter = service.filters.length > 0;
        if (hasFilter && needsExported && element.attribute("android:exported") == null) {
            throw element.error("has an intent filter, so an app that targets Android 12 or later must set android:exported");
        }
        service.exported = values.flag(element, "android:exported", hasFilter);
        service.permission = emptyAsNull(values.text(element, "android:permission", permissionOfApp));
        service.isolated = values.flag(element, "android:isolatedProcess", false);
        service.processName = processName(element, app.processName) + (service.isolated ? ":" + service.className : "");
        service.metaData = metaData(element);
    }

    private String className(Element element) {
        String name = values.required(element, "android:name");
        String full = name.startsWith(".") ? namespace + name : name.contains(".") ? name : namespace + "." + name;
        if (!CLASS_NAME.matcher(full).matches()) {
            throw element.error("android:name \"" + name + "\" is no name of a class");
        }
        return full;
    }

    private String processName(Element element, String otherwise) {
        String name = values.text(element, "android:process", "");
        if (name.isEmpty()) {
            return otherwise;
        }
        if (PRIVATE_PROCESS.matcher(name).matches()) {
            return app.packageName + name;
        }
        if (!DOTTED_NAME.matcher(name).matches() && !name.equals("system")) {
            throw element.error("android:process \"" + name + "\" is neither like :remote nor like com.example.remote");
        }
        return name;
    }

    /** An entry that is a resource is left out: on a device it would be the resource's number. */
    private Bundle metaData(Element parent) {
        Bundle bundle = null;
        for (Element entry : parent.children("meta-data")) {
            String value;
            try {
                value = values.text(entry, "android:value", null);
            } catch (Values.MissingResource missing) {
                continue;
            }
            if (value != null) {
                bundle = bundle == null ? new Bundle() : bundle;
                bundle.putObject(values.required(entry, "android:name"), Values.typed(value));
            }
        }
        return bundle;
    }

    private static String emptyAsNull(String text) {
        return text.isEmpty() ? null : text;
    }
}
