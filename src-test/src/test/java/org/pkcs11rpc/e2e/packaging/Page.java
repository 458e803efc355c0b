package org.pkcs11rpc.e2e.packaging;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.util.List;

/** Reads the commands that a page of the manual tells its reader to type. */
final class Page {
    private Page() {}

    /** The indented lines under a heading, outside fenced blocks. A line that ends in {@code \} or {@code &&} goes on. */
    static List<String> commands(String page, String heading) throws IOException {
        String[] around = Files.readString(Built.ROOT.resolve(page)).split("\n## " + heading + "\n", -1);
        assertThat(around).as("%s has the heading %s", page, heading).hasSize(2);
        return around[1]
                .split("\n## ", -1)[0]
                .replaceAll("(?s)```.*?```", "")
                .replaceAll("(?:\\\\|(&&))\n +", "$1 ")
                .lines()
                .filter(line -> line.startsWith("    "))
                .map(String::strip)
                .toList();
    }

    /** Puts a test's own value in the place of one that the page must have. */
    static String replace(String command, String documented, Object own) {
        assertThat(command).contains(documented);
        return command.replace(documented, own.toString());
    }
}
