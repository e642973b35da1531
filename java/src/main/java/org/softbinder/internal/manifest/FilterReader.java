package org.softbinder.internal.manifest;

import android.os.Bundle;
import java.util.ArrayList;
import java.util.List;
import softbinder.app.ServiceDeclaration.Filter;

/** Reads the {@code <intent-filter>}s of a service. */
final class FilterReader {
    private FilterReader() {}

    static Filter[] filters(Element service, Values values) {
        List<Filter> filters = new ArrayList<>();
        for (Element element : service.children("intent-filter")) {
            Filter filter = new Filter();
            filter.priority = values.number(element, "android:priority", 0);
            filter.actions = names(element.children("action"), values);
            filter.categories = names(element.children("category"), values);
            filter.data = element.children("data").stream().map(data -> data(data, values)).toArray(Bundle[]::new);
            try {
                Filters.toAndroid(filter);
            } catch (IllegalArgumentException malformed) {
                throw element.error(malformed.getMessage());
            }
            // Android drops a filter without an action, which then exports nothing.
            if (filter.actions.length > 0) {
                filters.add(filter);
            }
        }
        return filters.toArray(new Filter[0]);
    }

    private static String[] names(List<Element> elements, Values values) {
        return elements.stream().map(element -> values.required(element, "android:name")).toArray(String[]::new);
    }

    private static Bundle data(Element element, Values values) {
        Bundle data = new Bundle();
        for (String key : Filters.dataAttributes()) {
            String value = values.text(element, "android:" + key, null);
            if (value != null) {
                data.putString(key, value);
            }
        }
        return data;
    }
}
