package org.softbinder;

import java.nio.file.Path;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolver;

/**
 * An {@link App} for each JUnit 5 test, which can take it as a parameter. A test that fails shows the
 * apps' crashes as suppressed exceptions.
 *
 * <pre>{@code
 * @RegisterExtension final AppExtension apps = new AppExtension(Path.of("src/main/AndroidManifest.xml"));
 *
 * @Test void listsBooks(App app) { ... }
 * }</pre>
 */
public final class AppExtension implements BeforeEachCallback, AfterEachCallback, ParameterResolver {
    private final App.Builder builder;
    private volatile App app;

    /** For {@link App#start}. */
    public AppExtension(Path manifest, Path... otherApps) {
        this(App.builder(manifest, otherApps));
    }

    /** For an App with options. */
    public AppExtension(App.Builder builder) {
        this.builder = builder;
    }

    /** The App of the test that is running. */
    public App app() {
        if (app == null) {
            throw new IllegalStateException("there is an App only during a test, and its @BeforeEach and @AfterEach methods");
        }
        return app;
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        app = builder.start();
    }

    @Override
    public void afterEach(ExtensionContext context) {
        try (App ending = app) {
            app = null;
            if (ending != null) {
                context.getExecutionException().ifPresent(ending::closeAfter);
            }
        }
    }

    @Override
    public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
        return parameter.getParameter().getType() == App.class;
    }

    @Override
    public App resolveParameter(ParameterContext parameter, ExtensionContext context) {
        return app();
    }
}
