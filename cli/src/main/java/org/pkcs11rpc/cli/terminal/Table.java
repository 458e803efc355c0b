package org.pkcs11rpc.cli.terminal;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Text in aligned columns. No cell is ever cut, since it may be a name that the reader has to type. */
public final class Table {
    /** A longer cell shifts the rest of its own row, and does not widen its column. */
    private static final int WIDEST_COLUMN = 40;

    private static final int GAP = 2;

    private final List<List<String>> rows = new ArrayList<>();

    public Table(String... headings) {
        add(headings);
    }

    /** Adds a row, with one cell for each heading. */
    public void add(String... cells) {
        rows.add(Stream.of(cells).map(SafeText::of).toList());
    }

    public List<String> lines() {
        int[] widths = new int[rows.get(0).size()];
        for (List<String> row : rows) {
            for (int column = 0; column < widths.length; column++) {
                int width = width(row.get(column));
                widths[column] = Math.max(widths[column], width > WIDEST_COLUMN ? 0 : width);
            }
        }
        return rows.stream().map(row -> line(row, widths)).toList();
    }

    private static String line(List<String> row, int[] widths) {
        StringBuilder line = new StringBuilder();
        for (int column = 0; column < widths.length; column++) {
            String cell = row.get(column);
            line.append(cell).append(" ".repeat(Math.max(0, widths[column] - width(cell)) + GAP));
        }
        return line.toString().stripTrailing();
    }

    private static int width(String cell) {
        return cell.codePointCount(0, cell.length());
    }
}
