package org.pkcs11rpc.provider.cipher;

import org.pkcs11rpc.rpc.types.Mechanism;

/** A place in an ECB, CBC or CTR message: all that the token needs to go on from there. Immutable. */
interface ChainingState {
    int CHUNK_BYTES = 1024 * 1024;

    Mechanism mechanism();

    /** The place after the first {@code length} bytes of this chunk. The rest is filler. */
    ChainingState after(byte[] input, byte[] output, int length);

    /** Output comes in multiples of this. */
    default int unitBytes() {
        return Mode.AES_BLOCK_BYTES;
    }

    /** How far into a block this place is. A chunk starts with that much filler. */
    default int offset() {
        return 0;
    }

    /** The longest chunk that may start here, filler included. A padded mebibyte is still one. */
    default int chunkBytes() {
        return CHUNK_BYTES + Mode.AES_BLOCK_BYTES;
    }
}
