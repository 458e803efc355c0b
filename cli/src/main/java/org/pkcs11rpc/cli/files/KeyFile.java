package org.pkcs11rpc.cli.files;

import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.PrivateKey;
import java.security.UnrecoverableKeyException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.terminal.Exit;
import org.pkcs11rpc.cli.terminal.Failure;
import org.pkcs11rpc.cli.terminal.Secret;
import org.pkcs11rpc.keystore.files.Pem;

/**
 * A private key from a file, with the certificates that came with it.
 *
 * @param name what the file calls it
 */
public record KeyFile(PrivateKey key, List<X509Certificate> certificates, Optional<String> name) {
    /** Gives a file's password. It is asked only if the file does not open without one. */
    public interface Password {
        Secret get() throws Failure;
    }

    private interface Opener {
        KeyFile open(char[] password) throws IOException;
    }

    public static KeyFile fromPem(Path file, Password password) throws Failure {
        return unlock(
                password,
                chars -> new KeyFile(
                        Pem.privateKey(file, chars.length == 0 ? null : chars),
                        Pem.certificatesIfAny(file),
                        Optional.empty()));
    }

    /** {@code entry} is needed only if the file holds several keys. */
    public static KeyFile fromPkcs12(Path file, @Nullable String entry, Password password) throws Failure {
        return unlock(password, chars -> {
            String subject = "The PKCS#12 file " + file;
            try (InputStream in = new BufferedInputStream(UserFiles.open(file))) {
                KeyStore store = KeyStore.getInstance("PKCS12");
                store.load(in, chars);
                String alias = choose(store, entry, subject);
                List<X509Certificate> chain = Stream.ofNullable(store.getCertificateChain(alias))
                        .flatMap(Stream::of)
                        .map(X509Certificate.class::cast)
                        .toList();
                return new KeyFile((PrivateKey) store.getKey(alias, chars), chain, Optional.of(alias));
            } catch (Failure e) {
                throw e;
            } catch (IOException | GeneralSecurityException e) {
                String problem = isLocked(e)
                        ? " does not open with this password."
                        : " is damaged, or of another format. Give a PEM key by --key, and certificates by --chain.";
                throw new IOException(subject + problem, e);
            }
        });
    }

    private static KeyFile unlock(Password password, Opener opener) throws Failure {
        return Failure.reading(() -> {
            try {
                return opener.open(new char[0]);
            } catch (IOException e) {
                if (!isLocked(e)) {
                    throw e;
                }
            }
            try (Secret secret = password.get()) {
                return opener.open(secret.chars());
            }
        });
    }

    private static boolean isLocked(Throwable failure) {
        return Stream.iterate(failure, Objects::nonNull, Throwable::getCause)
                .anyMatch(UnrecoverableKeyException.class::isInstance);
    }

    private static String choose(KeyStore store, @Nullable String entry, String subject)
            throws Failure, KeyStoreException {
        List<String> keys = new ArrayList<>();
        for (String alias : Collections.list(store.aliases())) {
            if (store.entryInstanceOf(alias, KeyStore.PrivateKeyEntry.class)) {
                keys.add(alias);
            }
        }
        if (keys.isEmpty()) {
            throw new Failure(Exit.BAD_INPUT, subject + " holds no private key.");
        }
        if (entry == null ? keys.size() > 1 : !store.entryInstanceOf(entry, KeyStore.PrivateKeyEntry.class)) {
            throw new Failure(
                    Exit.BAD_INPUT, subject + " holds the keys " + String.join(", ", keys) + ". Choose by --entry.");
        }
        return entry != null ? entry : keys.get(0);
    }
}
