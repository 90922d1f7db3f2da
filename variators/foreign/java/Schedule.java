import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;

/**
 * A flow shop: order twelve jobs through three machines, for an early finish and little lateness.
 *
 * <pre>
 * javac Schedule.java
 * pisa run nsga2 'exec:java -cp . Schedule'
 * </pre>
 *
 * To make it yours, change the design's type and the four methods.
 */
public class Schedule extends PisaVariator<List<Integer>> {
    private static final int[][] MINUTES = {
        {54, 79, 16}, {83, 3, 89}, {15, 11, 49}, {71, 99, 15}, {27, 56, 89}, {36, 70, 45},
        {53, 99, 60}, {38, 60, 23}, {12, 85, 97}, {87, 56, 64}, {76, 3, 7}, {91, 61, 1},
    };
    private static final int[] DUE = {210, 640, 700, 260, 760, 420, 380, 150, 820, 560, 120, 330};

    @Override
    List<Integer> create(Random random) {
        List<Integer> order = new ArrayList<>();
        while (order.size() < MINUTES.length) order.add(order.size());
        Collections.shuffle(order, random);
        return order;
    }

    /** A head of the first parent, the other jobs in the second's order, and then one job moved. */
    @Override
    List<Integer> vary(List<Integer> first, List<Integer> second, Random random) {
        List<Integer> child = new ArrayList<>(first.subList(0, random.nextInt(first.size())));
        for (Integer job : second) if (!child.contains(job)) child.add(job);
        Integer moved = child.remove(random.nextInt(child.size()));
        child.add(random.nextInt(child.size() + 1), moved);
        return child;
    }

    @Override
    double[] evaluate(List<Integer> order) {
        int[] freeAt = new int[MINUTES[0].length];
        int finish = 0, lateness = 0;
        for (int job : order) {
            finish = 0;
            for (int machine = 0; machine < freeAt.length; machine++) {
                finish = Math.max(finish, freeAt[machine]) + MINUTES[job][machine];
                freeAt[machine] = finish;
            }
            lateness += Math.max(0, finish - DUE[job]);
        }
        return new double[] {finish, lateness};
    }

    @Override
    String print(List<Integer> order) {
        return order.stream().map(String::valueOf).collect(Collectors.joining(" "));
    }

    public static void main(String[] arguments) throws IOException {
        System.exit(new Schedule().run(arguments));
    }
}
