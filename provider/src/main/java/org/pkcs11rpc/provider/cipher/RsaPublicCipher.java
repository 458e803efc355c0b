package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.security.interfaces.RSAPublicKey;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;
import org.bouncycastle.crypto.engines.RSAEngine;
import org.bouncycastle.crypto.params.RSAKeyParameters;
import org.pkcs11rpc.keystore.key.KeyCreator;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.rpc.types.Mechanism;

/** RSA with a public key. This needs no token, except to wrap a key that is on one. */
final class RsaPublicCipher implements KeyedCipher {
    private final InitArguments init;
    private final RSAPublicKey key;
    private final RsaBlocks blocks;

    RsaPublicCipher(InitArguments init, RSAPublicKey key, RsaBlocks blocks) {
        this.init = init;
        this.key = key;
        this.blocks = blocks;
    }

    @Override
    public CipherOperation operation() {
        return new OneShotOperation(bytes -> blocks.bytes(), init.forward() ? this::encrypt : this::recover);
    }

    @Override
    public TokenWrap tokenWrap() throws InvalidKeyException {
        throw new InvalidKeyException("A public key is not on the token");
    }

    @Override
    public KeyCreator creator() throws IOException {
        return init.context().creators().get();
    }

    /** Whether the token heeded a label cannot be told from its output, and SoftHSM does not. */
    @Override
    public byte[] wrap(RemoteKey other) throws IOException, InvalidKeyException {
        Mechanism mechanism = blocks.padding()
                .mechanism()
                .filter(each -> !blocks.padding().isUnreliable())
                .orElseThrow(() -> new InvalidKeyException("A token key is wrapped only with PKCS#1, or with OAEP that"
                        + " has no label and a mask digest that PKCS#11 knows"));
        return CipherErrors.requireLength(other.wrappedBy(mechanism, key), blocks.bytes());
    }

    byte[] encrypt(byte[] message) throws IOException, IllegalBlockSizeException, BadPaddingException {
        return blocks.padThen(message, false, this::raw);
    }

    private byte[] recover(byte[] signature) throws IllegalBlockSizeException, BadPaddingException {
        return blocks.unpad(raw(blocks.block(signature)), false);
    }

    /** The last parameter skips Bouncy Castle's primality tests of the modulus, which cost far more than the operation. */
    private byte[] raw(byte[] block) {
        RSAEngine rsa = new RSAEngine();
        rsa.init(true, new RSAKeyParameters(false, key.getModulus(), key.getPublicExponent(), true));
        return RsaPadding.widen(rsa.processBlock(block, 0, block.length), blocks.bytes());
    }
}
