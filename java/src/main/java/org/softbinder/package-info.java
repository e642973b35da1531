/**
 * Runs an Android app's services on a desktop JVM, across real processes. Begin with {@link
 * org.softbinder.App}. This package is the stable API, and those under {@code internal} are not.
 */
package org.softbinder;
