import android.app.ApplicationPackageManager;
import android.app.IActivityManager;
import android.content.Context;
import android.content.ContextWrapper;
import android.content.pm.PackageManager;
import java.io.IOException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Writes base classes in which each method that Android would implement throws an exception with
 * its name. softbinder's own classes extend them, and override what works on a desktop.
 */
public final class Refusals {
    private static final String PACKAGE = "org.softbinder.internal.app";

    private Refusals() {}

    public static void main(String[] arguments) throws IOException {
        Path folder = Files.createDirectories(Path.of(arguments[0], PACKAGE.split("\\.")));
        write(folder, "RefusingContext", Context.class, ContextWrapper.class);
        write(folder, "RefusingPackageManager", PackageManager.class, ApplicationPackageManager.class);
        write(folder, "RefusingActivityManager", IActivityManager.class, IActivityManager.class);
    }

    private static void write(Path folder, String name, Class<?> base, Class<?> androids) throws IOException {
        Set<List<Object>> implemented =
                Stream.of(androids.getDeclaredMethods()).map(Refusals::signature).collect(Collectors.toSet());
        String methods = Stream.of(base.getMethods())
                .filter(method -> !Modifier.isStatic(method.getModifiers()) && !Modifier.isFinal(method.getModifiers()))
                .filter(method -> Modifier.isAbstract(method.getModifiers()) || implemented.contains(signature(method)))
                .map(method -> refusal(base, method))
                .sorted()
                .collect(Collectors.joining());
        String source = """
                // Written by src/build/java/Refusals.java.
                package %s;

                import org.softbinder.internal.runtime.Unsupported;

                @SuppressWarnings({"deprecation", "removal", "rawtypes"})
                abstract class %s %s %s {
                %s}
                """.formatted(PACKAGE, name, base.isInterface() ? "implements" : "extends", base.getName(), methods);
        Path file = folder.resolve(name + ".java");
        // An untouched file spares the next build its compilation.
        if (!Files.exists(file) || !Files.readString(file).equals(source)) {
            Files.writeString(file, source);
        }
    }

    private static List<Object> signature(Method method) {
        return List.of(method.getName(), List.of(method.getParameterTypes()));
    }

    private static String refusal(Class<?> base, Method method) {
        Type[] types = method.getGenericParameterTypes();
        String parameters = IntStream.range(0, types.length)
                .mapToObj(index -> spelling(types[index]) + " p" + index)
                .collect(Collectors.joining(", "));
        if (method.isVarArgs()) {
            parameters = parameters.replaceFirst("\\[]( p\\d+)$", "...$1");
        }
        String exceptions = Stream.of(method.getGenericExceptionTypes()).map(Refusals::spelling).collect(Collectors.joining(", "));
        return "    @Override public %s%s %s(%s)%s { throw Unsupported.feature(\"%s.%3$s\"); }\n".formatted(
                typeParameters(method), spelling(method.getGenericReturnType()), method.getName(), parameters,
                exceptions.isEmpty() ? "" : " throws " + exceptions, base.getSimpleName());
    }

    private static String typeParameters(Method method) {
        TypeVariable<Method>[] variables = method.getTypeParameters();
        return variables.length == 0 ? "" : Arrays.stream(variables)
                .map(variable -> variable.getName() + " extends " + spelling(variable.getBounds()[0]))
                .collect(Collectors.joining(", ", "<", "> "));
    }

    private static String spelling(Type type) {
        return type.getTypeName().replace('$', '.');
    }
}
