/** The way from Java to the native library. Internal: any release may change it. */
package org.softbinder.internal.runtime;
