package probe;

import static android.content.pm.PackageManager.GET_META_DATA;
import static android.content.pm.PackageManager.GET_PERMISSIONS;
import static android.content.pm.PackageManager.GET_SERVICES;
import static android.content.pm.PackageManager.PERMISSION_GRANTED;
import static java.nio.charset.StandardCharsets.UTF_16;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import android.content.Intent;
import android.content.pm.PackageManager;
import android.os.Bundle;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.softbinder.App;

class ManifestTest {
    private static final String NAMESPACES =
            " xmlns:android='http://schemas.android.com/apk/res/android' xmlns:tools='http://schemas.android.com/tools'";

    @TempDir
    Path folder;

    private Path write(String name, String text) throws IOException {
        Files.createDirectories(folder.resolve(name).getParent());
        return Files.writeString(folder.resolve(name), text);
    }

    /** {@code content} begins on line 2. */
    private Path manifest(String packageName, String content) throws IOException {
        String attribute = packageName.isEmpty() ? "" : " package='" + packageName + "'";
        return write(packageName + "manifest.xml", "<manifest" + NAMESPACES + attribute + ">\n" + content + "</manifest>");
    }

    private static List<String> services(App.Builder builder) throws Exception {
        try (App app = builder.start()) {
            return Stream.of(app.context().getPackageManager().getPackageInfo(app.context().getPackageName(), GET_SERVICES).services)
                    .map(service -> service.name + " " + service.processName + " " + service.exported + " " + service.permission)
                    .toList();
        }
    }

    private static List<String> granted(App app, String packageName) throws Exception {
        PackageManager packages = app.context().getPackageManager();
        return Stream.of(packages.getPackageInfo(packageName, GET_PERMISSIONS).requestedPermissions)
                .filter(name -> packages.checkPermission(name, packageName) == PERMISSION_GRANTED)
                .toList();
    }

    private static void assertRefused(Path manifest, int line, String reason) {
        String message = assertThrows(IllegalArgumentException.class, () -> App.start(manifest)).getMessage();
        Scene.assertContains(manifest + ":" + line + ": ", message);
        Scene.assertContains(reason, message);
    }

    @Test
    void namesProcessesAndDefaultsAreAndroids() throws Exception {
        Path manifest = manifest("a.b", """
                <application android:process=':main' android:permission='a.ALL'>
                  <service android:name='.sub.One'/>
                  <service android:name='Two' android:process=':two' android:permission=''>
                    <intent-filter><action android:name='go'/></intent-filter>
                  </service>
                  <service android:name='c.Three' android:process='c.shared' android:permission='a.OWN' exported='true'>
                    <intent-filter><category android:name='no.action'/></intent-filter>
                  </service>
                  <service android:name='Off' android:enabled='false'/>
                  <service android:name='Removed' tools:node='remove'/>
                </application>""");
        List<String> expected = List.of("a.b.sub.One a.b:main false a.ALL", "a.b.Two a.b:two true null", "c.Three c.shared false a.OWN");
        assertEquals(expected, services(App.builder(manifest)));

        String otherPrefix = Files.readString(manifest).replace("android:", "a:").replace("xmlns:android", "xmlns:a");
        Files.writeString(manifest, otherPrefix.replace("\n", "\r\n"), UTF_16);
        assertEquals(expected, services(App.builder(manifest)));
    }

    @Test
    void aBuildScriptGivesThePackageAndPlaceholders() throws Exception {
        Path manifest = manifest("", """
                <application android:label='${unused}'>
                  <service android:name='.One' android:process='${where}' android:permission='${applicationId}.USE'/>
                </application>""");
        assertRefused(manifest, 1, "packageName()");
        App.Builder builder = App.builder(manifest).packageName("a.b").applicationId("a.b.debug");
        Scene.assertContains("${where}", assertThrows(IllegalArgumentException.class, builder::start).getMessage());
        assertEquals(List.of("a.b.One a.b.debug:x false a.b.debug.USE"), services(builder.placeholder("where", ":x")));
    }

    @Test
    void gradlesMergedManifestIsFound() throws Exception {
        Scene.assertContains("includeAndroidResources", assertThrows(IllegalStateException.class, App::builder).getMessage());
        Path merged = manifest("a.merged", "<application><service android:name='a.b.One'/></application>");
        write("com/android/tools/test_config.properties", "android_merged_manifest=" + merged);
        ClassLoader usual = Thread.currentThread().getContextClassLoader();
        App.Builder builder;
        try (URLClassLoader loader = new URLClassLoader(new URL[] {folder.toUri().toURL()}, usual)) {
            Thread.currentThread().setContextClassLoader(loader);
            builder = App.builder();
        } finally {
            Thread.currentThread().setContextClassLoader(usual);
        }
        assertEquals(List.of("a.b.One a.merged false null"), services(builder));
    }

    @Test
    void resourcesAreReadFromBesideTheManifestOrNamedWhenTheyAreMissed() throws Exception {
        write("res/values/all.xml", "<resources><bool name='open'>true</bool><string name='where'>:x</string></resources>");
        Path manifest = manifest("a.b", """
                <application>
                  <service android:name='One' android:exported='@bool/open' android:process='@string/where'/>
                  <service android:name='Two' android:enabled='@bool/absent'/>
                  <meta-data android:name='count' android:value='0x10'/>
                  <meta-data android:name='text' android:value='v1'/>
                </application>""");
        assertEquals("a.b.One a.b:x true null", services(App.builder(manifest)).get(0));
        try (App app = App.start(manifest)) {
            Bundle metaData = app.context().getPackageManager().getApplicationInfo("a.b", GET_META_DATA).metaData;
            assertEquals("16 v1", metaData.getInt("count") + " " + metaData.getString("text"));
            Intent two = new Intent().setClassName("a.b", "a.b.Two");
            Scene.assertContains("@bool/absent", assertThrows(UnsupportedOperationException.class, () -> app.bindService(two)).getMessage());
        }
    }

    @Test
    void permissionsAreGrantedByTheirLevel() throws Exception {
        String requests = """
                <uses-permission android:name='a.NORMAL'/>
                <uses-permission android:name='a.DANGEROUS'/>
                <uses-permission android:name='a.SIGNED'/>
                <uses-permission android:name='a.UNDEFINED'/>
                <uses-permission android:name='android.permission.INTERNET'/>
                <uses-permission android:name='android.permission.VIBRATE' android:maxSdkVersion='30'/>
                <uses-permission android:name='android.permission.CAMERA'/>
                <uses-permission android:name='android.permission.REBOOT'/>""";
        Path definer = manifest("a.definer", requests + """
                <permission android:name='a.NORMAL'/>
                <permission android:name='a.DANGEROUS' android:protectionLevel='dangerous'/>
                <permission android:name='a.SIGNED' android:protectionLevel='signature|privileged'/>""");
        App.Builder builder = App.builder(definer)
                .otherApp(manifest("a.stranger", requests)).signer("another").grant("android.permission.CAMERA")
                .otherApp(manifest("a.old", requests + "<uses-sdk android:targetSdkVersion='22'/>"));
        try (App app = builder.start()) {
            String internet = "android.permission.INTERNET";
            String camera = "android.permission.CAMERA";
            assertEquals(List.of("a.NORMAL", "a.SIGNED", internet), granted(app, "a.definer"));
            assertEquals(List.of("a.NORMAL", internet, camera), granted(app, "a.stranger"));
            assertEquals(List.of("a.NORMAL", "a.DANGEROUS", "a.SIGNED", internet, camera), granted(app, "a.old"));
        }
    }

    @Test
    void whatAndroidRefusesIsRefusedWithItsLine() throws IOException {
        assertRefused(manifest("a.b", "<application>\n<service android:name='A'>\n</application>"), 4, "service");
        assertRefused(manifest("a.b", "<application>\n<service\n/></application>"), 3, "lacks android:name");
        assertRefused(manifest("a.b", "<service android:name='A'/>"), 2, "inside <application>");
        assertRefused(manifest("a.b", "<application android:process='remote'/>"), 2, "\"remote\"");
        assertRefused(manifest("a.b", "<application android:enabled='yes'/>"), 2, "true or false");
        assertRefused(manifest("a.b", "<application><service android:name='A'/>\n<service android:name='.A'/></application>"), 3, "line 2");
        assertRefused(manifest("a.b", """
                <uses-sdk android:targetSdkVersion='31'/><application>
                <service android:name='A'><intent-filter><action android:name='go'/></intent-filter></service></application>"""),
                3, "android:exported");
        assertRefused(manifest("nodot", ""), 1, "\"nodot\"");
        assertRefused(write("empty.xml", ""), 1, "");
    }

    @Test
    void entitiesAreNeverExpanded() throws IOException {
        Path secret = write("secret", "a.secret");
        for (String entity : List.of("'a.inner'", "SYSTEM '" + secret.toUri() + "'")) {
            assertRefused(write("entity.xml", "\n<!DOCTYPE manifest [<!ENTITY e " + entity + ">]><manifest package='&e;'/>"), 2, "DOCTYPE");
        }
    }
}
