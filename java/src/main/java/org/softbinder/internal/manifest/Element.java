package org.softbinder.internal.manifest;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.xml.parsers.ParserConfigurationException;
import javax.xml.parsers.SAXParser;
import javax.xml.parsers.SAXParserFactory;
import org.xml.sax.Attributes;
import org.xml.sax.Locator;
import org.xml.sax.SAXException;
import org.xml.sax.SAXParseException;
import org.xml.sax.ext.DefaultHandler2;

/** An element of an XML file, which knows its line. */
final class Element {
    private static final Map<String, String> PREFIXES = Map.of(
            "", "",
            "http://schemas.android.com/apk/res/android", "android:",
            "http://schemas.android.com/tools", "tools:");

    final String name;
    final int line;
    private final Path file;
    /** Under the usual prefixes, whichever the file has chosen. */
    private final Map<String, String> attributes = new HashMap<>();
    private final List<Element> children = new ArrayList<>();
    private final StringBuilder text = new StringBuilder();

    private Element(Path file, int line, String name) {
        this.file = file;
        this.line = line;
        this.name = name;
    }

    /** The file's root. A document type is refused, so no entity is ever expanded. */
    static Element read(Path file) {
        TreeBuilder tree = new TreeBuilder(file);
        try (InputStream bytes = Files.newInputStream(file)) {
            SAXParserFactory factory = SAXParserFactory.newDefaultInstance();
            factory.setNamespaceAware(true);
            SAXParser parser = factory.newSAXParser();
            parser.setProperty("http://xml.org/sax/properties/lexical-handler", tree);
            parser.parse(bytes, tree);
            return tree.root;
        } catch (SAXParseException malformed) {
            throw error(file, Math.max(1, malformed.getLineNumber()), malformed.getMessage());
        } catch (NoSuchFileException missing) {
            throw new IllegalArgumentException("there is no file " + file.toAbsolutePath());
        } catch (IOException failure) {
            throw new UncheckedIOException("cannot read " + file + ": " + failure, failure);
        } catch (SAXException | ParserConfigurationException impossible) {
            throw new IllegalStateException("the JDK's XML parser has failed", impossible);
        }
    }

    /** Null if it is absent. */
    String attribute(String key) {
        return attributes.get(key);
    }

    /** Those that have this name, but for the ones that Gradle's merger is told to remove. */
    List<Element> children(String wanted) {
        List<Element> found = new ArrayList<>();
        for (Element child : children) {
            String merging = child.attributes.getOrDefault("tools:node", "");
            if (child.name.equals(wanted) && !merging.startsWith("remove")) {
                found.add(child);
            }
        }
        return found;
    }

    String text() {
        return text.toString();
    }

    String place() {
        return file + ":" + line;
    }

    IllegalArgumentException error(String message) {
        return error(file, line, "<" + name + "> " + message);
    }

    private static IllegalArgumentException error(Path file, int line, String message) {
        return new IllegalArgumentException(file + ":" + line + ": " + message);
    }

    private static final class TreeBuilder extends DefaultHandler2 {
        private final Path file;
        private final Deque<Element> open = new ArrayDeque<>();
        private Locator locator;
        /** A locator gives the end of a tag. The tag began where the event before it ended. */
        private int lastLine;
        private Element root;

        TreeBuilder(Path file) {
            this.file = file;
        }

        @Override
        public void setDocumentLocator(Locator given) {
            locator = given;
        }

        @Override
        public void startDTD(String name, String publicId, String systemId) throws SAXException {
            throw new SAXParseException("a DOCTYPE is not allowed, and entities are never expanded", locator);
        }

        @Override
        public void startElement(String namespace, String name, String spelling, Attributes attributes) {
            int line = root == null ? locator.getLineNumber() : lastLine;
            Element element = new Element(file, line, namespace.isEmpty() ? name : spelling);
            for (int index = 0; index < attributes.getLength(); index++) {
                String prefix = PREFIXES.get(attributes.getURI(index));
                if (prefix != null) {
                    element.attributes.put(prefix + attributes.getLocalName(index), attributes.getValue(index));
                }
            }
            if (root == null) {
                root = element;
            } else {
                open.element().children.add(element);
            }
            open.push(element);
            lastLine = locator.getLineNumber();
        }

        @Override
        public void endElement(String namespace, String name, String spelling) {
            open.pop();
            lastLine = locator.getLineNumber();
        }

        @Override
        public void characters(char[] characters, int start, int length) {
            open.element().text.append(characters, start, length);
            lastLine = locator.getLineNumber();
        }

        @Override
        public void comment(char[] characters, int start, int length) {
            lastLine = locator.getLineNumber();
        }
    }
}
