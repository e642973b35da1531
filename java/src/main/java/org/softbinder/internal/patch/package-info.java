/** The bodies that the build puts into Android's own classes: see {@link org.softbinder.internal.patch.Patch}. Internal. */
package org.softbinder.internal.patch;
