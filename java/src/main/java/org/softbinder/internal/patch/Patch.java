package org.softbinder.internal.patch;

import java.lang.annotation.ElementType;
import java.lang.annotation.Target;

/**
 * Has the build copy one of Android's classes into the jar, where it hides the original.
 *
 * <p>In the copy, each public static method of the annotated class is the body of the method with the
 * same name and parameters. For an instance method, the receiver comes first. Any other native
 * method throws an exception that names it. Calls to methods that only Android's JDK has, whose names
 * end in {@code $}, go to {@link JdkExtensions}.
 */
@Target(ElementType.TYPE)
public @interface Patch {
    Class<?> value();

    /** If false, the other methods throw too, and the class has no static initializer. */
    boolean keepsCode() default true;

    /** If true, the methods are new in the class, and override those that it inherits. */
    boolean overrides() default false;
}
