import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.locks.LockSupport;

/** The variator's side of the classic PISA protocol, for designs of type D. Java 11. MIT licence. */
abstract class PisaVariator<D> {
    abstract D create(Random random);

    /** A new design; the parents stay as they are. */
    abstract D vary(D first, D second, Random random);

    /** Objectives that are minimised and not negative. */
    abstract double[] evaluate(D design);

    abstract String print(D design);

    private final TreeMap<Integer, D> designs = new TreeMap<>();
    private final Map<Integer, String> lines = new HashMap<>();
    private Map<String, String> parameters;
    private Path parameterFile;
    private String base;
    private Random random;
    private int generation, lambda, dim;

    /** Serves until stopped, and returns the exit status. */
    int run(String[] arguments) throws IOException {
        if (arguments.length != 3) {
            System.err.println("usage: PARAMFILE BASE POLL");
            return 2;
        }
        parameterFile = Path.of(arguments[0]);
        base = arguments[1];
        try {
            serve(Math.max(Double.parseDouble(arguments[2]), 1e-3));
            return 0;
        } catch (IOException | RuntimeException error) {
            error.printStackTrace();
            return 1;
        } finally {
            write("sta", "5"); // also after a failure, so that the selector stops
        }
    }

    private void serve(double poll) throws IOException {
        write("sta", "0");
        for (double nap = 0; ; nap = Math.min(1.25 * nap + 5e-5, poll)) {
            String state = read("sta"), next = null;
            switch (state) {
                case "0": start(); next = "1"; break;
                case "2": next = generation >= number("maxgen", "250") ? "4" : breed() ? "3" : null; break;
                case "4": writeOutput(); return;
                case "7": next = "4"; break;
                case "8": writeOutput(); designs.clear(); next = "9"; break;
                case "11": next = "0"; break;
                default: break;
            }
            // A monitor may have written 4 or 8 meanwhile.
            if (next != null && List.of(state, "").contains(read("sta"))) {
                write("sta", next);
                nap = 0;
            }
            LockSupport.parkNanos((long) (nap * 1e9));
        }
    }

    private void start() throws IOException {
        for (String suffix : List.of("var", "sel", "arc")) write(suffix, "0");
        parameters = readSettings(parameterFile);
        parameters.putAll(readSettings(Path.of(base + "cfg")));
        random = new Random(number("seed", "1"));
        lambda = (int) number("lambda", null);
        dim = (int) number("dim", null);
        generation = 1;
        designs.clear();
        List<D> population = new ArrayList<>();
        while (population.size() < number("alpha", null)) population.add(create(random));
        send("ini", population);
    }

    /** False if the selector's files are not whole yet. */
    private boolean breed() throws IOException {
        List<Integer> parents = readIds("sel");
        if (parents == null || !read("var").equals("0") || !keepArchive()) return false;
        List<D> offspring = new ArrayList<>();
        for (int k = 0; k < lambda; k++) {
            int first = k / 2 % ((parents.size() + 1) / 2) * 2, second = Math.min(first + 1, parents.size() - 1);
            D a = designs.get(parents.get(first)), b = designs.get(parents.get(second));
            offspring.add(k % 2 == 0 ? vary(a, b, random) : vary(b, a, random));
        }
        write("sel", "0");
        write("arc", "0");
        send("var", offspring);
        generation++;
        return true;
    }

    private void send(String suffix, List<D> members) throws IOException {
        StringBuilder text = new StringBuilder(members.size() * (dim + 1) + "\n");
        int id = 0;
        for (D design : members) {
            while (designs.containsKey(id)) id++;
            double[] objectives = evaluate(design);
            if (objectives.length != dim) {
                throw new IllegalStateException("this problem has " + objectives.length + " objectives; set dim to that");
            }
            StringBuilder line = new StringBuilder().append(id);
            for (double value : objectives) line.append(' ').append(value);
            designs.put(id, design);
            lines.put(id, line.toString());
            text.append(line).append('\n');
        }
        write(suffix, text + "END");
    }

    private boolean keepArchive() throws IOException {
        List<Integer> archive = readIds("arc");
        if (archive != null) designs.keySet().retainAll(new HashSet<>(archive));
        return archive != null;
    }

    private void writeOutput() throws IOException {
        if (designs.isEmpty() || !keepArchive()) return;
        write("arc", "0");
        List<String> output = new ArrayList<>();
        designs.forEach((id, design) -> output.add(lines.get(id) + " " + print(design)));
        Files.write(Path.of(parameters.getOrDefault("outputfile", "output.txt")), output);
    }

    /** Null until the file ends with END. */
    private List<Integer> readIds(String suffix) throws IOException {
        List<String> words = Arrays.asList(read(suffix).split("\\s+"));
        if (!words.contains("END")) return null;
        List<Integer> ids = new ArrayList<>();
        for (String word : words.subList(1, words.indexOf("END"))) ids.add(Integer.valueOf(word));
        return ids;
    }

    private long number(String key, String fallback) {
        String value = parameters.getOrDefault(key, fallback);
        if (value == null) throw new IllegalStateException(base + "cfg lacks " + key + "; write it with pisa init");
        return Long.parseLong(value);
    }

    private static Map<String, String> readSettings(Path file) throws IOException {
        Map<String, String> settings = new HashMap<>();
        for (String line : Files.readAllLines(file)) {
            String[] words = line.replace("\uFEFF", "").trim().split("[\\s=]+");
            if (words.length > 1) settings.put(words[0], words[1]);
        }
        return settings;
    }

    private String read(String suffix) throws IOException {
        try {
            return Files.readString(Path.of(base + suffix)).trim();
        } catch (NoSuchFileException notYet) {
            return "";
        }
    }

    private void write(String suffix, String text) throws IOException {
        Files.writeString(Path.of(base + suffix), text);
    }
}
