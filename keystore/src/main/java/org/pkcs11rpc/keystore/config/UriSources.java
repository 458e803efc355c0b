package org.pkcs11rpc.keystore.config;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.security.Security;
import java.util.Arrays;
import org.pkcs11rpc.keystore.text.Blanks;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;

/** Where a URI comes from when no key store file gives one. */
public final class UriSources {
    private static final String PROPERTY = "pkcs11rpc.uri";
    private static final String VARIABLE = "PKCS11RPC_URI";

    private UriSources() {}

    /** Takes a URI, or the path of a descriptor. */
    public static Pkcs11Uri read(String uriOrPath) throws IOException {
        if (Pkcs11Uri.hasScheme(uriOrPath)) {
            return Pkcs11Uri.parse(uriOrPath);
        }
        // Text that has a = and names no file is a mistyped URI. It may hold a PIN, so it is not quoted.
        String mistyped =
                "The configuration must be a URI that starts with pkcs11: or the path of a file that holds one";
        try {
            Path file = Path.of(Blanks.strip(uriOrPath));
            if (uriOrPath.isBlank() || (uriOrPath.contains("=") && !Files.exists(file))) {
                throw new IOException(mistyped);
            }
            return Descriptor.read(file).uri();
        } catch (InvalidPathException e) {
            throw new IOException(mistyped);
        }
    }

    /** The first that is set of the system property, security property and environment variable, or {@code pkcs11:}. */
    public static Pkcs11Uri byDefault() throws IOException {
        for (String value :
                Arrays.asList(System.getProperty(PROPERTY), Security.getProperty(PROPERTY), System.getenv(VARIABLE))) {
            if (value != null && !value.isBlank()) {
                return read(value);
            }
        }
        return Pkcs11Uri.empty();
    }
}
