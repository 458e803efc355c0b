package org.pkcs11rpc.keystore.config;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.files.BinaryFormat;
import org.pkcs11rpc.keystore.files.InputFiles;
import org.pkcs11rpc.keystore.files.TextDecoder;
import org.pkcs11rpc.keystore.text.Blanks;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.keystore.uri.Pkcs11UriException;

/** A text file that holds one PKCS#11 URI, which may be folded over lines, and {@code #} comment lines. */
public final class Descriptor {
    private static final int MAX_BYTES = 64 * 1024;

    private final byte[] content;
    private final Pkcs11Uri uri;

    private Descriptor(byte[] content, String subject) throws IOException {
        this.content = content;
        this.uri = parse(lines(content, subject), subject);
    }

    /** Reads to the end of the stream, or just past the limit of 64 KiB, and leaves it open. */
    public static Descriptor read(InputStream in) throws IOException {
        return new Descriptor(in.readNBytes(MAX_BYTES + 1), "The key store file");
    }

    public static Descriptor read(Path file) throws IOException {
        String subject = "The descriptor " + file;
        return new Descriptor(InputFiles.read(file, subject, MAX_BYTES), subject);
    }

    public Pkcs11Uri uri() {
        return uri;
    }

    /** Writes exactly what was read, so that a tool that saves its key store leaves the file as it was. */
    public void writeTo(OutputStream out) throws IOException {
        out.write(content.clone());
    }

    /** The lines, stripped. A comment becomes an empty line, so that the others keep their numbers. */
    private static List<String> lines(byte[] content, String subject) throws IOException {
        Optional<BinaryFormat> binary = BinaryFormat.of(content);
        if (binary.isPresent()) {
            throw new IOException(subject + NotADescriptor.explain(binary.get()));
        }
        if (content.length > MAX_BYTES) {
            throw new IOException(subject + " is larger than the limit of 64 KiB. " + NotADescriptor.WRITE_A_URI);
        }
        Optional<char[]> unicode = TextDecoder.decode(content);
        List<String> lines = unicode.map(String::new)
                .orElseGet(() -> new String(content, ISO_8859_1))
                .lines()
                .map(Blanks::strip)
                .map(line -> line.startsWith("#") ? "" : line)
                .toList();
        // If the URI is ASCII, it does not matter which legacy code page the comments are in.
        if (unicode.isEmpty() && !lines.stream().allMatch(line -> line.matches("[\\t -~]*"))) {
            throw new IOException(subject + TextDecoder.NOT_UNICODE);
        }
        return lines;
    }

    private static Pkcs11Uri parse(List<String> lines, String subject) throws IOException {
        String text = String.join("\n", lines);
        if (!Pkcs11Uri.hasScheme(text)) {
            throw new IOException(subject + NotADescriptor.explain(text));
        }
        if (lines.stream().filter(Pkcs11Uri::hasScheme).count() > 1) {
            throw new IOException(subject + " holds more than one URI. Keep one, and put # before the others."
                    + " For failover, repeat x-remote in one URI");
        }
        try {
            return Pkcs11Uri.parse(text);
        } catch (Pkcs11UriException e) {
            long line = 1 + text.chars().limit(e.index()).filter(c -> c == '\n').count();
            int character = e.index() - text.lastIndexOf('\n', e.index() - 1);
            throw new IOException(
                    subject + " has a malformed URI in line " + line + ", at character " + character + " of its text: "
                            + e.reason(),
                    e);
        }
    }
}
