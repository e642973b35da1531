/** What a test's JVM does to run apps: the daemon, the installation and the processes. Not a stable API. */
package org.softbinder.internal.harness;
