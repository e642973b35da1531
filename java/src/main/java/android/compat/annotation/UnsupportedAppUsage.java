package android.compat.annotation;

/** Android's classes carry this, but their jar lacks it, and {@code javac -Xlint} warns at each use. */
public @interface UnsupportedAppUsage {
    long trackingBug() default 0;

    int maxTargetSdk() default Integer.MAX_VALUE;

    String publicAlternatives() default "";

    String implicitMember() default "";

    String expectedSignature() default "";

    String overrideSourcePosition() default "";

    /** Holds the annotations of an element that has several. */
    @interface Container {
        UnsupportedAppUsage[] value();
    }
}
