package org.pkcs11rpc.provider.cipher;

import java.security.InvalidAlgorithmParameterException;
import java.security.InvalidKeyException;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismType;

/** AES in ECB mode. */
record EcbMode(Padding padding) implements Mode {
    private static final Mechanism ECB = Mechanism.of(MechanismType.AES_ECB);

    private record Anywhere() implements Cursor {
        @Override
        public Mechanism mechanism() {
            return ECB;
        }

        @Override
        public Cursor after(byte[] input, byte[] output, int length) {
            return this;
        }
    }

    @Override
    public Scheme init(Init init) throws InvalidKeyException, InvalidAlgorithmParameterException {
        init.requireNoParameters();
        return new AesScheme(init) {
            @Override
            public Operation operation() throws InvalidKeyException {
                return streaming(new Anywhere(), padding);
            }

            @Override
            public TokenWrap tokenWrap() throws InvalidKeyException {
                if (padding != Padding.NONE) {
                    throw noTokenWrap();
                }
                return TokenWrap.of(key, init.wrapUse(), ECB, AES_BLOCK_BYTES);
            }
        };
    }
}
