package org.softbinder.internal.harness;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.json.JSONArray;
import org.json.JSONException;
import org.json.JSONObject;
import org.softbinder.internal.runtime.AndroidRuntime;

/** Injects faults through {@code softbinder inject}. */
public final class Injector {
    private final Path socket;

    public Injector(Path socket) {
        this.socket = socket;
    }

    /** Returns the fault's number. */
    public long inject(List<String> arguments) {
        return run(arguments).get(0).optLong("id");
    }

    /** A freeze or a shrunk area counts none. */
    public long hits(long id) {
        return find(id).stream().mapToLong(fault -> fault.optLong("hits")).sum();
    }

    /** Returns its hits. */
    public long lift(long id) {
        // A fault goes with the process that it is for.
        return find(id).isEmpty() ? 0 : run(List.of("clear", String.valueOf(id))).get(0).optLong("hits");
    }

    private List<JSONObject> find(long id) {
        return run(List.of("list")).stream().filter(fault -> fault.optLong("id") == id).toList();
    }

    private List<JSONObject> run(List<String> arguments) {
        List<String> words = new ArrayList<>(List.of(AndroidRuntime.program().toString(), "inject", "--json", "--socket=" + socket));
        words.addAll(arguments);
        try {
            Process command = new ProcessBuilder(words).start();
            command.getOutputStream().close();
            String printed = new String(command.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
            String complaint = new String(command.getErrorStream().readAllBytes(), StandardCharsets.UTF_8);
            if (command.onExit().join().exitValue() != 0) {
                throw new IllegalArgumentException("cannot inject " + String.join(" ", arguments) + ": " + complaint.strip());
            }
            JSONArray faults = new JSONArray(printed);
            return IntStream.range(0, faults.length()).mapToObj(faults::optJSONObject).toList();
        } catch (IOException | JSONException failure) {
            throw new IllegalStateException("cannot run " + words, failure);
        }
    }
}
