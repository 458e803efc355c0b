package org.pkcs11rpc.rpc.types;

/** A {@code CK_MECHANISM_INFO}. Key sizes are in bits or in bytes, as PKCS#11 says for each mechanism. */
public record MechanismInfo(long minKeySize, long maxKeySize, long flags) {
    /** The {@code CKF_} bits that say what a mechanism can do. */
    public enum Use {
        ENCRYPT(0x100),
        DECRYPT(0x200),
        DIGEST(0x400),
        SIGN(0x800),
        SIGN_RECOVER(0x1000),
        VERIFY(0x2000),
        VERIFY_RECOVER(0x4000),
        GENERATE(0x8000),
        GENERATE_KEY_PAIR(0x1_0000),
        WRAP(0x2_0000),
        UNWRAP(0x4_0000),
        DERIVE(0x8_0000);

        private final long bit;

        Use(long bit) {
            this.bit = bit;
        }
    }

    public boolean can(Use use) {
        return (flags & use.bit) != 0;
    }
}
