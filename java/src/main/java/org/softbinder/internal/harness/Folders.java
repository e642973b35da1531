package org.softbinder.internal.harness;

import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;

/** Removes temporary folders. */
final class Folders {
    private Folders() {}

    /** Follows no link. What cannot be removed stays, and is named on standard error. */
    static void delete(Path folder) {
        if (!deleteTree(folder.toFile()) && Files.exists(folder)) {
            System.err.println("softbinder: cannot remove " + folder);
        }
    }

    private static boolean deleteTree(File file) {
        File[] children = Files.isSymbolicLink(file.toPath()) ? null : file.listFiles();
        for (File child : children == null ? new File[0] : children) {
            deleteTree(child);
        }
        return file.delete();
    }
}
