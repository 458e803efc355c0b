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
 * A harmless use of a key that identifies it. Many tokens show no public value in a private key's object, and labels and ids are
 * only what somebody typed.
 *
 * @param outputBytes the room for the output, or the length of a derived secret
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

    /** An agreement with the group's generator, which yields the key's own public value. */
    static Probe agreement(KeyPairType type, Mechanism withGenerator, int secretBytes) {
        return new Probe(
                Use.DERIVE,
                withGenerator,
                secretBytes,
                (outputs, known) -> Optional.of(Finding.of(type.publicKey(outputs.get(0)))));
    }

    /** The input for the first use, or for the second. */
    public static byte[] input(int index) {
        return (index == 0 ? MESSAGE : Fingerprint.sha256(MESSAGE)).toArray();
    }

    /**
     * Empty if the key must be used once more.
     *
     * @param known the bare values of the public keys that the key may belong to
     */
    public Optional<Finding> interpret(List<byte[]> outputs, Set<Bytes> known) {
        try {
            return outputs.get(0).length == 0 ? Optional.of(Finding.NONE) : interpreter.read(outputs, known);
        } catch (GeneralSecurityException | RuntimeException nonsense) {
            return Optional.of(Finding.NONE);
        }
    }
}
