/** What Android's framework does inside each process of an app. Not a stable API. */
package org.softbinder.internal.app;
