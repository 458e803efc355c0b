package org.pkcs11rpc.keystore.files;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.pkcs11rpc.keystore.text.Blanks;

/** One block of a PEM file, normalised, since strict parsers skip a block that is indented or lacks line breaks. */
final class PemBlock {
    private static final Pattern BEGIN = Pattern.compile("-----BEGIN ([A-Z0-9 ]{1,40})-----");

    private final String label;
    private final StringBuilder headers = new StringBuilder();
    private final StringBuilder base64 = new StringBuilder();

    private PemBlock(String label, String body) {
        this.label = label;
        // JSON files and environment variables carry a line break as a backslash and a letter.
        for (String line : body.split("\\R|\\\\[rn]", -1)) {
            if (line.contains(":")) {
                headers.append(Blanks.strip(line)).append('\n');
            } else {
                line.chars().filter(c -> !Blanks.isBlank((char) c)).forEach(base64::appendCodePoint);
            }
        }
    }

    static List<PemBlock> findAll(byte[] content, String subject) throws IOException {
        // Blocks are ASCII, so the code page of the notes between them does not matter.
        String text = TextDecoder.decode(content).map(String::new).orElseGet(() -> new String(content, ISO_8859_1));
        List<PemBlock> blocks = new ArrayList<>();
        Matcher begin = BEGIN.matcher(text);
        int end = 0;
        while (begin.find(end)) {
            String endLine = "-----END " + begin.group(1) + "-----";
            end = text.indexOf(endLine, begin.end());
            if (end < 0) {
                throw new IOException(subject + " is cut short: the line " + endLine + " is missing. Copy it again");
            }
            blocks.add(new PemBlock(begin.group(1), text.substring(begin.end(), end)));
            end += endLine.length();
        }
        // Skipping a block whose BEGIN line is damaged would silently shorten a chain.
        if (text.split("-----END ", -1).length - 1 != blocks.size()) {
            throw new IOException(subject + " has a damaged or missing -----BEGIN line. Copy it again");
        }
        return blocks;
    }

    String label() {
        return label;
    }

    /** Decodes the content. Throws {@link IllegalArgumentException} if it is not Base64. */
    byte[] der() {
        return Base64.getDecoder().decode(base64.toString());
    }

    /** The block as a strict reader expects it. */
    String text() {
        return "-----BEGIN " + label + "-----\n" + headers + base64 + "\n-----END " + label + "-----\n";
    }
}
