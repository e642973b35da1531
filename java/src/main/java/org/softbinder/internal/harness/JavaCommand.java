package org.softbinder.internal.harness;

import java.io.File;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.management.ManagementFactory;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Properties;
import java.util.Set;
import java.util.regex.Pattern;
import org.softbinder.internal.runtime.AndroidRuntime;

/** The command for a JVM that is like this one. */
final class JavaCommand {
    /** Options that claim a port, or that tie a JVM to the tool that started it. */
    private static final Pattern OPTIONS_OF_ONE_JVM = Pattern.compile(
            "-agentlib:jdwp.*|-Xrunjdwp.*|-Xdebug|-Dcom\\.sun\\.management\\.jmxremote.*|-javaagent:.*idea_rt\\.jar.*"
                    + "|-Djava\\.security\\.manager=.*gradle.*");
    /** The JVM lists what these hold among its options. */
    private static final List<String> OPTION_VARIABLES = List.of("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS");

    private final List<String> words = new ArrayList<>();

    /** Leaves in {@code folder} what is too long for a command line. */
    JavaCommand(Path folder, ClassLoader loader, List<String> moreOptions) throws IOException {
        words.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        for (String option : ManagementFactory.getRuntimeMXBean().getInputArguments()) {
            if (!OPTIONS_OF_ONE_JVM.matcher(option).matches()) {
                words.add(option);
            }
        }
        words.addAll(AndroidRuntime.childOptions());
        words.addAll(moreOptions);

        String quoted = String.join(File.pathSeparator, classPath(loader)).replace("\\", "\\\\").replace("\"", "\\\"");
        Charset ofPaths = Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
        words.add("@" + Files.write(folder.resolve("class-path"), ("-cp \"" + quoted + "\"").getBytes(ofPaths)));
        words.add(ProcessMain.class.getName());
        words.add(saveProperties(folder.resolve("properties")).toString());
    }

    ProcessBuilder with(List<String> arguments) {
        ProcessBuilder command = new ProcessBuilder(new ArrayList<>(words));
        command.command().addAll(arguments);
        OPTION_VARIABLES.forEach(command.environment()::remove);
        return command;
    }

    /** Some runners keep the test's classes in a loader of their own. */
    private static Set<String> classPath(ClassLoader loader) {
        if (loader == null) {
            return new LinkedHashSet<>(List.of(System.getProperty("java.class.path").split(File.pathSeparator)));
        }
        Set<String> entries = classPath(loader.getParent());
        if (loader instanceof URLClassLoader withPaths) {
            for (URL url : withPaths.getURLs()) {
                if (url.getProtocol().equals("file")) {
                    entries.add(path(url));
                }
            }
        }
        return entries;
    }

    private static String path(URL url) {
        try {
            return Path.of(url.toURI()).toString();
        } catch (URISyntaxException unescaped) {
            return url.getPath();
        }
    }

    /** Surefire sets a build's system properties after the JVM has started. */
    private static Path saveProperties(Path file) throws IOException {
        Properties texts = new Properties();
        for (String key : System.getProperties().stringPropertyNames()) {
            if (!OPTIONS_OF_ONE_JVM.matcher("-D" + key + "=").matches()) {
                texts.setProperty(key, System.getProperty(key, ""));
            }
        }
        try (OutputStream bytes = Files.newOutputStream(file)) {
            texts.store(bytes, null);
        }
        return file;
    }
}
