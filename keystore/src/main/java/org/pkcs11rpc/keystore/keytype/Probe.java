package org.pkcs11rpc.keystore.keytype;

import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;

/**
 * A harmless operation whose output identifies a key. It is needed because many tokens expose no public value on a
 * private key object, and labels and ids are only what somebody typed.
 *
 * @param outputBytes the size of the output buffer, or the length of a derived secret
 */
public record Probe(Use use, Mechanism mechanism, int outputBytes, Interpreter interpreter) {
    /** No protocol signs this text. It has 32 bytes, so it also serves as a digest and as two AES blocks. */
    static final Bytes MESSAGE = Bytes.utf8("PKCS11RPC: which key is this? v1");

    /** What a probe has shown about a key. */
    public record Finding(Fingerprint fingerprint, Optional<PublicKey> publicKey) {
        public static final Finding NONE = new Finding(Fingerprint.NONE, Optional.empty());

        static Finding of(PublicKey key) {
            return new Finding(Fingerprint.of(key), Optional.of(key));
        }
    }

    interface Interpreter {
        Optional<Finding> read(List<byte[]> outputs, Set<Bytes> known) throws GeneralSecurityException;
    }

    /** A probe whose one output gives the fingerprint. */
    static Probe of(Use use, Mechanism mechanism, int outputBytes, Function<Bytes, Fingerprint> fingerprint) {
        return new Probe(
                use,
                mechanism,
                outputBytes,
                (outputs, known) ->
                        Optional.of(new Finding(fingerprint.apply(Bytes.of(outputs.get(0))), Optional.empty())));
    }

    /** A key agreement with the group's generator, whose result is the key's own public value. */
    static Probe agreement(KeyPairType type, Mechanism withGenerator, int secretBytes) {
        return new Probe(
                Use.DERIVE,
                withGenerator,
                secretBytes,
                (outputs, known) -> Optional.of(Finding.of(type.publicKey(outputs.get(0)))));
    }

    /** The input for the probe's first run (index 0) or second run (index 1). */
    public static byte[] input(int index) {
        return (index == 0 ? MESSAGE : Fingerprint.sha256(MESSAGE)).toArray();
    }

    /**
     * Interprets the outputs so far. Returns empty if the probe must run once more.
     *
     * @param known the raw values of the public keys that the key may belong to
     */
    public Optional<Finding> interpret(List<byte[]> outputs, Set<Bytes> known) {
        try {
            return outputs.get(0).length == 0 ? Optional.of(Finding.NONE) : interpreter.read(outputs, known);
        } catch (GeneralSecurityException | RuntimeException malformed) {
            return Optional.of(Finding.NONE);
        }
    }
}
