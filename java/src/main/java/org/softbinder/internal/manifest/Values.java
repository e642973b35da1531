package org.softbinder.internal.manifest;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The values of a manifest's attributes, once placeholders and references are replaced. */
final class Values {
    private static final Pattern PLACEHOLDER = Pattern.compile("\\$\\{([^}]*)}");
    private static final Pattern ESCAPE = Pattern.compile("\\\\(u\\p{XDigit}{4}|.)");
    private static final Pattern INTEGER = Pattern.compile("-?\\d{1,10}|0[xX]\\p{XDigit}{1,8}");
    private static final Pattern FLOAT = Pattern.compile("[-+]?(\\d+\\.?\\d*|\\.\\d+)([eE][-+]?\\d+)?");
    private static final int LONGEST_CHAIN = 20;

    private final Map<String, String> placeholders;
    private final Path resourceFolder;
    private Map<String, String> resources;

    /** An attribute refers to a resource that is not in {@code res/values} beside the manifest. */
    static final class MissingResource extends IllegalArgumentException {
        private static final long serialVersionUID = 1;

        MissingResource(String message) {
            super(message);
        }
    }

    Values(AppSource source) {
        placeholders = new HashMap<>(source.placeholders);
        resourceFolder = source.manifest.resolveSibling("res/values");
    }

    void setApplicationId(String id) {
        placeholders.putIfAbsent("applicationId", id);
    }

    String text(Element element, String key, String otherwise) {
        String raw = element.attribute(key);
        if (raw == null) {
            return otherwise;
        }
        String value = PLACEHOLDER.matcher(raw).replaceAll(found -> {
            String replacement = placeholders.get(found.group(1));
            if (replacement == null) {
                throw element.error(key + " needs " + found.group() + "; give it to the builder's placeholder()");
            }
            return Matcher.quoteReplacement(replacement);
        });
        for (int links = 0; value.strip().startsWith("@"); links++) {
            String reference = value.strip();
            value = resources().get(reference);
            if (value == null || links == LONGEST_CHAIN) {
                throw new MissingResource(
                        element.error(key + " is " + reference + ", which is not in " + resourceFolder).getMessage());
            }
        }
        return ESCAPE.matcher(value).replaceAll(found -> Matcher.quoteReplacement(unescape(found.group(1))));
    }

    String required(Element element, String key) {
        String value = text(element, key, "");
        if (value.isEmpty()) {
            throw element.error("lacks " + key);
        }
        return value;
    }

    boolean flag(Element element, String key, boolean otherwise) {
        String value = text(element, key, String.valueOf(otherwise));
        if (typed(value) instanceof Boolean flag) {
            return flag;
        }
        throw element.error(key + " must be true or false, not \"" + value + "\"");
    }

    int number(Element element, String key, int otherwise) {
        String value = text(element, key, String.valueOf(otherwise));
        if (typed(value) instanceof Integer number) {
            return number;
        }
        throw element.error(key + " must be an integer, not \"" + value + "\"");
    }

    /** The Boolean, Integer or Float that Android's build makes of {@code value}, or else the text. */
    static Object typed(String value) {
        String word = value.strip();
        if (List.of("true", "True", "TRUE", "false", "False", "FALSE").contains(word)) {
            return Boolean.valueOf(word);
        }
        if (INTEGER.matcher(word).matches()) {
            boolean isHex = word.length() > 2 && Character.toLowerCase(word.charAt(1)) == 'x';
            long number = isHex ? Long.parseLong(word.substring(2), 16) : Long.parseLong(word);
            if (isHex || number == (int) number) {
                return (int) number;
            }
        }
        return FLOAT.matcher(word).matches() ? (Object) Float.valueOf(word) : value;
    }

    private static String unescape(String escape) {
        return switch (escape) {
            case "n" -> "\n";
            case "t" -> "\t";
            default -> escape.length() == 5 ? Character.toString(Integer.parseInt(escape.substring(1), 16)) : escape;
        };
    }

    private Map<String, String> resources() {
        if (resources == null) {
            resources = new HashMap<>();
            if (Files.isDirectory(resourceFolder)) {
                try (DirectoryStream<Path> files = Files.newDirectoryStream(resourceFolder, "*.xml")) {
                    files.forEach(file -> addResources(Element.read(file)));
                } catch (IOException failure) {
                    throw new UncheckedIOException("cannot read " + resourceFolder, failure);
                }
            }
        }
        return resources;
    }

    private void addResources(Element file) {
        for (String type : List.of("string", "bool", "integer")) {
            for (Element resource : file.children(type)) {
                String text = resource.text().strip().replaceFirst("(?s)^\"(.*)\"$", "$1");
                resources.put("@" + type + "/" + resource.attribute("name"), text);
            }
        }
    }
}
