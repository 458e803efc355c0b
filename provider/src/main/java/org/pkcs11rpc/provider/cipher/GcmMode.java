package org.pkcs11rpc.provider.cipher;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import java.security.Key;
import java.security.SecureRandom;
import java.security.spec.AlgorithmParameterSpec;
import javax.crypto.spec.GCMParameterSpec;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.Parameter;

/** AES in GCM mode. As in SunJCE, a cipher refuses to encrypt with the key and IV of its previous encryption. */
final class GcmMode implements Mode {
    private static final int DEFAULT_IV_BYTES = 12;
    private static final int MIN_TAG_BITS = 96;
    private static final int MAX_TAG_BITS = 128;

    private record KeyAndIv(Key key, Bytes iv) {}

    private @Nullable KeyAndIv lastEncryption;

    @Override
    public @Nullable AlgorithmParameterSpec defaultParameters(boolean encrypting, SecureRandom random) {
        return encrypting ? new GCMParameterSpec(MAX_TAG_BITS, Parameters.randomIv(DEFAULT_IV_BYTES, random)) : null;
    }

    @Override
    public KeyedCipher init(InitArguments init) throws InvalidKeyException, InvalidAlgorithmParameterException {
        GCMParameterSpec spec = init.parameters(GCMParameterSpec.class);
        Bytes iv = Bytes.of(spec.getIV());
        int tagBits = spec.getTLen();
        if (tagBits < MIN_TAG_BITS || tagBits > MAX_TAG_BITS || tagBits % 8 != 0) {
            throw new InvalidAlgorithmParameterException(
                    "The tag has " + tagBits + " bits; it must have 96, 104, 112, 120 or 128");
        }
        if (iv.isEmpty()) {
            throw new InvalidAlgorithmParameterException("The IV is empty; 12 bytes are usual");
        }
        Keyed cipher = new Keyed(init, new Parameter.Gcm(iv, Bytes.EMPTY, tagBits));
        if (init.encrypting()) {
            KeyAndIv encryption = new KeyAndIv(init.key(), iv);
            if (encryption.equals(lastEncryption)) {
                throw new InvalidAlgorithmParameterException(
                        "This IV was just used with this key. GCM needs a new IV for each encryption");
            }
            lastEncryption = encryption;
        }
        return cipher;
    }

    private static final class Keyed extends AesCipher {
        private final Parameter.Gcm parameter;
        private final Mechanism withoutAad;

        Keyed(InitArguments init, Parameter.Gcm parameter) throws InvalidKeyException {
            super(init);
            this.parameter = parameter;
            this.withoutAad = new Mechanism(MechanismType.AES_GCM, parameter);
        }

        @Override
        public CipherOperation operation() throws InvalidKeyException {
            requireCipher(withoutAad);
            GcmParameters parameters = new GcmParameters(parameter);
            return init.encrypting() ? new GcmEncryption(key, parameters) : new GcmDecryption(key, parameters);
        }

        @Override
        public TokenWrap tokenWrap() throws InvalidKeyException {
            return TokenWrap.of(key, init.wrapUse(), withoutAad, 1);
        }

        @Override
        public boolean isSingleUse() {
            return init.encrypting();
        }
    }
}
