package org.pkcs11rpc.e2e.consumers;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The fenced blocks of docs/consumers. All but Java ones have a name after their language, by which tests get them. */
final class Manual {
    static final Path PROJECT = project();
    private static final Pattern FENCED = Pattern.compile("(?ms)^```(\\w*) ?([^\\n]*)\\n(.*?)^```$");

    record Block(Path page, String language, String name, String text) {}

    private Manual() {}

    static String snippet(String name) {
        List<Block> found = blocks().filter(block -> block.name().equals(name)).toList();
        assertThat(found).as("blocks named %s", name).hasSize(1);
        return found.get(0).text();
    }

    static Stream<Block> blocks() {
        return files("docs/consumers").stream()
                .flatMap(page -> FENCED.matcher(read(page))
                        .results()
                        .map(found -> new Block(page.getFileName(), found.group(1), found.group(2), found.group(3))));
    }

    static List<Path> files(String folder) {
        try (Stream<Path> paths = Files.walk(PROJECT.resolve(folder))) {
            return paths.filter(Files::isRegularFile).sorted().toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static String read(Path file) {
        try {
            return Files.readString(file);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static Path project() {
        Path folder = Jars.of(Manual.class);
        while (!Files.isDirectory(folder.resolve("docs/consumers"))) {
            folder = folder.getParent();
        }
        return folder;
    }
}
