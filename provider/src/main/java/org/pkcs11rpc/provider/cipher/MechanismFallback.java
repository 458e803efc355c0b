package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import javax.crypto.BadPaddingException;
import javax.crypto.IllegalBlockSizeException;
import org.pkcs11rpc.keystore.key.MechanismRefusedException;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;

/** Ways to one result, best first. A token may list a mechanism and still refuse its parameters, so each is tried in turn. */
final class MechanismFallback implements OneShotOperation.Step {
    private final RemoteKey key;
    private final List<OneShotOperation.Step> open = new ArrayList<>();
    private Optional<String> firstReason = Optional.empty();

    MechanismFallback(RemoteKey key) {
        this.key = key;
    }

    static void require(Optional<String> whyUnsupported) throws InvalidKeyException {
        if (whyUnsupported.isPresent()) {
            throw new InvalidKeyException(whyUnsupported.get());
        }
    }

    /** Adds a step that needs this mechanism, unless the key cannot be used so. */
    void add(Use use, Mechanism mechanism, OneShotOperation.Step step) {
        Optional<String> whyUnsupported = key.whyUnsupported(use, mechanism);
        if (whyUnsupported.isEmpty()) {
            open.add(step);
        } else if (firstReason.isEmpty()) {
            firstReason = whyUnsupported;
        }
    }

    MechanismFallback requireAny() throws InvalidKeyException {
        if (open.isEmpty()) {
            require(firstReason);
        }
        return this;
    }

    @Override
    public byte[] apply(byte[] input) throws IOException, IllegalBlockSizeException, BadPaddingException {
        for (int i = 0; ; i++) {
            try {
                return open.get(i).apply(input);
            } catch (MechanismRefusedException e) {
                if (i == open.size() - 1) {
                    throw e;
                }
            }
        }
    }
}
