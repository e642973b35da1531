package org.softbinder.internal.app;

import java.io.File;
import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.FileOutputStream;

/** The part of a context that is the app's private files. */
abstract class FilesContext extends RefusingContext {
    private final File dataFolder;

    FilesContext(String dataFolder) {
        this.dataFolder = new File(dataFolder);
    }

    @Override
    public File getDataDir() {
        return dataFolder;
    }

    @Override
    public File getFilesDir() {
        return folder("files");
    }

    @Override
    public File getNoBackupFilesDir() {
        return folder("no_backup");
    }

    @Override
    public File getCacheDir() {
        return folder("cache");
    }

    @Override
    public File getCodeCacheDir() {
        return folder("code_cache");
    }

    @Override
    public File getDir(String name, int mode) {
        checkMode(mode);
        return folder("app_" + name);
    }

    @Override
    public File getFileStreamPath(String name) {
        return child(getFilesDir(), name);
    }

    @Override
    public FileInputStream openFileInput(String name) throws FileNotFoundException {
        return new FileInputStream(getFileStreamPath(name));
    }

    @Override
    public FileOutputStream openFileOutput(String name, int mode) throws FileNotFoundException {
        checkMode(mode);
        return new FileOutputStream(getFileStreamPath(name), (mode & MODE_APPEND) != 0);
    }

    @Override
    public boolean deleteFile(String name) {
        return getFileStreamPath(name).delete();
    }

    @Override
    public String[] fileList() {
        String[] names = getFilesDir().list();
        return names == null ? new String[0] : names;
    }

    @Override
    public boolean isDeviceProtectedStorage() {
        return false;
    }

    private File folder(String name) {
        File folder = child(dataFolder, name);
        if (!folder.mkdir() && !folder.isDirectory()) {
            throw new IllegalStateException("cannot make " + folder + "; is its App closed?");
        }
        return folder;
    }

    private static File child(File folder, String name) {
        if (name.indexOf(File.separatorChar) >= 0) {
            throw new IllegalArgumentException("File " + name + " contains a path separator");
        }
        return new File(folder, name);
    }

    @SuppressWarnings("deprecation")
    private void checkMode(int mode) {
        if ((mode & (MODE_WORLD_READABLE | MODE_WORLD_WRITEABLE)) != 0 && getApplicationInfo().targetSdkVersion >= 24) {
            throw new SecurityException("MODE_WORLD_READABLE and MODE_WORLD_WRITEABLE are no longer supported");
        }
    }
}
