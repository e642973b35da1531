import static org.objectweb.asm.Opcodes.*;

import java.io.IOException;
import java.net.JarURLConnection;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.jar.JarFile;
import java.util.stream.Stream;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.AnnotationNode;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.VarInsnNode;

/**
 * Writes the patched copies of Android's classes into the folder of compiled classes.
 *
 * <p>The annotation {@code Patch} in that folder says what is patched, and how.
 */
final class Patcher {
    private static final String PATCH = "Lorg/softbinder/internal/patch/Patch;";
    private static final String EXTENSIONS = "org/softbinder/internal/patch/JdkExtensions";
    private static final String UNSUPPORTED = "org/softbinder/internal/runtime/Unsupported";

    private final ClassNode target;
    private final ClassNode patch;
    private final Set<String> natives = new HashSet<>();

    private Patcher(ClassNode target, ClassNode patch) {
        this.target = target;
        this.patch = patch;
        for (MethodNode method : target.methods) {
            if ((method.access & ACC_NATIVE) != 0) {
                natives.add(method.name);
            }
        }
    }

    public static void main(String[] arguments) throws IOException {
        Path classes = Path.of(arguments[0]);
        List<Path> compiled;
        try (Stream<Path> files = Files.walk(classes.resolve("org/softbinder"))) {
            compiled = files.filter(file -> file.toString().endsWith(".class")).toList();
        }
        try (JarFile android = androidJar()) {
            for (Path file : compiled) {
                ClassNode patch = parse(Files.readAllBytes(file));
                if (setting(patch, "value") instanceof Type type) {
                    String entry = type.getInternalName() + ".class";
                    byte[] original = android.getInputStream(android.getEntry(entry)).readAllBytes();
                    Files.createDirectories(classes.resolve(entry).getParent());
                    Files.write(classes.resolve(entry), new Patcher(parse(original), patch).run());
                }
            }
        }
    }

    private static JarFile androidJar() throws IOException {
        URL unpatched = ClassLoader.getSystemResource("android/os/IBinder.class");
        return ((JarURLConnection) unpatched.openConnection()).getJarFile();
    }

    private static ClassNode parse(byte[] bytes) {
        ClassNode node = new ClassNode();
        new ClassReader(bytes).accept(node, 0);
        return node;
    }

    /** An element of the class's {@code Patch} annotation, or null. */
    private static Object setting(ClassNode patch, String name) {
        List<AnnotationNode> annotations = patch.invisibleAnnotations;
        for (AnnotationNode annotation : annotations == null ? List.<AnnotationNode>of() : annotations) {
            if (annotation.desc.equals(PATCH) && annotation.values.contains(name)) {
                return annotation.values.get(annotation.values.indexOf(name) + 1);
            }
        }
        return null;
    }

    private byte[] run() {
        boolean keepsCode = !Boolean.FALSE.equals(setting(patch, "keepsCode"));
        Set<String> unused = new HashSet<>();
        for (MethodNode method : patch.methods) {
            if ((method.access & (ACC_PUBLIC | ACC_STATIC)) == (ACC_PUBLIC | ACC_STATIC)) {
                unused.add(method.name + method.desc);
                if (Boolean.TRUE.equals(setting(patch, "overrides"))) {
                    String descriptor = "(" + method.desc.substring(method.desc.indexOf(';') + 1);
                    String[] exceptions = method.exceptions.toArray(String[]::new);
                    target.visitMethod(ACC_PUBLIC, method.name, descriptor, null, exceptions);
                }
            }
        }
        target.methods.removeIf(method -> !keepsCode && method.name.equals("<clinit>"));
        for (MethodNode method : target.methods) {
            boolean isStatic = (method.access & ACC_STATIC) != 0;
            String descriptor = isStatic ? method.desc : withReceiver(target.name, method.desc);
            if (unused.remove(method.name + descriptor)) {
                forward(method, descriptor);
            } else if ((method.access & ACC_NATIVE) != 0 || !keepsCode && method.instructions.size() > 0) {
                refuse(method);
            } else {
                adaptCalls(method, isStatic);
            }
        }
        if (!unused.isEmpty()) {
            throw new IllegalStateException(target.name + " has nothing to replace with " + unused);
        }
        ClassWriter writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
        target.accept(writer);
        return writer.toByteArray();
    }

    private static String withReceiver(String owner, String descriptor) {
        return "(L" + owner + ";" + descriptor.substring(1);
    }

    private static void dropBody(MethodNode method) {
        method.access &= ~ACC_NATIVE;
        method.instructions.clear();
        method.tryCatchBlocks.clear();
        method.localVariables = null;
        method.visibleLocalVariableAnnotations = null;
        method.invisibleLocalVariableAnnotations = null;
    }

    private void forward(MethodNode method, String descriptor) {
        dropBody(method);
        int slot = 0;
        for (Type parameter : Type.getArgumentTypes(descriptor)) {
            method.visitVarInsn(parameter.getOpcode(ILOAD), slot);
            slot += parameter.getSize();
        }
        method.visitMethodInsn(INVOKESTATIC, patch.name, method.name, descriptor, false);
        method.visitInsn(Type.getReturnType(descriptor).getOpcode(IRETURN));
    }

    private void refuse(MethodNode method) {
        dropBody(method);
        method.visitLdcInsn(target.name.replace('/', '.') + "." + method.name);
        String descriptor = "(Ljava/lang/String;)Ljava/lang/UnsupportedOperationException;";
        method.visitMethodInsn(INVOKESTATIC, UNSUPPORTED, "feature", descriptor, false);
        method.visitInsn(ATHROW);
    }

    private void adaptCalls(MethodNode method, boolean isStatic) {
        for (AbstractInsnNode instruction : method.instructions.toArray()) {
            if (!(instruction instanceof MethodInsnNode call)) {
                continue;
            }
            if (call.owner.startsWith("java/") && call.name.endsWith("$") && call.getOpcode() == INVOKEVIRTUAL) {
                call.desc = withReceiver(call.owner, call.desc);
                call.owner = EXTENSIONS;
                call.setOpcode(INVOKESTATIC);
            } else if (call.owner.equals(target.name) && natives.contains(call.name)) {
                method.instructions.insert(call, keepAlive(method, isStatic));
            }
        }
    }

    /**
     * HotSpot may finalize an object as soon as a method has read its native pointer, which ART does
     * not. This keeps the receiver, and arguments of its class, until the pointer has been used.
     */
    private InsnList keepAlive(MethodNode method, boolean isStatic) {
        Type own = Type.getObjectType(target.name);
        List<Type> variables = new ArrayList<>(isStatic ? List.of() : List.of(own));
        Collections.addAll(variables, Type.getArgumentTypes(method.desc));
        InsnList fences = new InsnList();
        int slot = 0;
        for (Type variable : variables) {
            if (variable.equals(own)) {
                fences.add(new VarInsnNode(ALOAD, slot));
                fences.add(new MethodInsnNode(
                        INVOKESTATIC, "java/lang/ref/Reference", "reachabilityFence", "(Ljava/lang/Object;)V"));
            }
            slot += variable.getSize();
        }
        return fences;
    }
}
