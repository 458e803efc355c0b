package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.security.interfaces.RSAPublicKey;
import java.util.Arrays;
import java.util.Optional;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;
import org.pkcs11rpc.keystore.key.KeyCreator;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;

/** RSA with a private key on the token: by the token's padding if it has it, and else raw, with the padding in the JVM. */
final class RsaPrivateCipher implements KeyedCipher {
    private static final Mechanism RAW = Mechanism.of(MechanismType.RSA_X_509);

    private final InitArguments init;
    private final RemoteKey key;
    private final RsaBlocks blocks;
    private final RsaPadding padding;
    private boolean passedTrial;

    RsaPrivateCipher(InitArguments init, RemoteKey key, RsaBlocks blocks) {
        this.init = init;
        this.key = key;
        this.blocks = blocks;
        this.padding = blocks.padding();
    }

    @Override
    public CipherOperation operation() throws InvalidKeyException {
        return new OneShotOperation(bytes -> blocks.bytes(), init.forward() ? signing() : decryption());
    }

    @Override
    public TokenWrap tokenWrap() throws InvalidKeyException {
        Mechanism mechanism = padding.mechanism()
                .filter(each -> !init.forward() && !padding.isUnreliable())
                .orElseThrow(() -> new InvalidKeyException("A token key is wrapped under the public key"));
        return TokenWrap.of(key, Use.UNWRAP, mechanism, 1);
    }

    @Override
    public KeyCreator creator() {
        return key.creator();
    }

    /** To encrypt with a private key is to sign, which is how Conscrypt asks for a signature. */
    private OneShotOperation.Step signing() throws InvalidKeyException {
        MechanismFallback fallback = new MechanismFallback(key);
        padding.mechanism().ifPresent(padded -> fallback.add(Use.SIGN, padded, message -> key.sign(padded, message)));
        fallback.add(Use.SIGN, RAW, message -> blocks.padThen(message, true, block -> key.sign(RAW, block)));
        fallback.requireAny();
        return message -> {
            blocks.requireFits(message);
            return asBlock(fallback.apply(message));
        };
    }

    private OneShotOperation.Step decryption() throws InvalidKeyException {
        MechanismFallback fallback = new MechanismFallback(key);
        Optional<Mechanism> padded = padding.mechanism();
        if (padded.isPresent() && !padding.isUnreliable()) {
            fallback.add(Use.DECRYPT, padded.get(), block -> key.decrypt(padded.get(), block));
        }
        fallback.add(Use.DECRYPT, RAW, block -> blocks.unpad(asBlock(key.decrypt(RAW, block)), true));
        if (padded.isPresent() && padding.isUnreliable()) {
            fallback.add(Use.DECRYPT, padded.get(), block -> decryptAfterTrial(padded.get(), block));
        }
        fallback.requireAny();
        return ciphertext -> fallback.apply(blocks.block(ciphertext));
    }

    /** The token must first decrypt a message of ours that has these parameters. */
    private byte[] decryptAfterTrial(Mechanism oaep, byte[] block)
            throws IOException, IllegalBlockSizeException, BadPaddingException {
        passedTrial = passedTrial || decryptsSample(oaep);
        if (!passedTrial) {
            throw new IOException(
                    "The token has no raw RSA for this key, and was not seen to heed an OAEP label or digest."
                            + " Allow CKM_RSA_X_509, or use no label and SHA-256");
        }
        return key.decrypt(oaep, block);
    }

    private boolean decryptsSample(Mechanism oaep) throws IOException, IllegalBlockSizeException, BadPaddingException {
        if (!(key.publicKey().orElse(null) instanceof RSAPublicKey publicKey)) {
            return false;
        }
        byte[] sample = {1};
        try {
            return Arrays.equals(
                    sample, key.decrypt(oaep, new RsaPublicCipher(init, publicKey, blocks).encrypt(sample)));
        } catch (IOException e) {
            if (CipherErrors.blamesCiphertext(e)) {
                return false;
            }
            throw e;
        }
    }

    /** Some tokens strip leading zeros. */
    private byte[] asBlock(byte[] number) throws IOException {
        byte[] block = RsaPadding.widen(number, blocks.bytes());
        Arrays.fill(number, (byte) 0);
        return CipherErrors.requireLength(block, blocks.bytes());
    }
}
