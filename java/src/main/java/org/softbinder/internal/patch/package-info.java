/** The bodies that the build puts into Android's own classes: see {@code Patch}. Internal. */
package org.softbinder.internal.patch;
