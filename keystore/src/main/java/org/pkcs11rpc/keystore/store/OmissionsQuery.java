package org.pkcs11rpc.keystore.store;

import java.security.KeyStore;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.entry.AliasIndex;
import org.pkcs11rpc.keystore.entry.TokenEntries;

/** Asks a key store what it left out. It is passed to {@code store}, since a {@code KeyStore} hides its implementation. */
public final class OmissionsQuery implements KeyStore.LoadStoreParameter {
    private final List<String> omissions = new ArrayList<>();

    public List<String> omissions() {
        return List.copyOf(omissions);
    }

    void answerFrom(AliasIndex index) {
        for (TokenEntries each : index.perToken()) {
            omissions.addAll(each.omissions());
            int unreadable = each.inventory().unreadable().size();
            if (unreadable > 0) {
                omissions.add("Objects of " + each.token() + " that cannot be read: " + unreadable
                        + ". Entries may be missing. The log has the error.");
            }
        }
    }

    @Override
    public KeyStore.@Nullable ProtectionParameter getProtectionParameter() {
        return null;
    }
}
