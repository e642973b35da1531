/** Reads AndroidManifest.xml, and grants permissions as an installation does. Not a stable API. */
package org.softbinder.internal.manifest;
