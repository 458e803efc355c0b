package org.pkcs11rpc.rpc.types;

/** A {@code CK_SESSION_INFO}. */
public record SessionInfo(SlotId slot, long state, long flags, long deviceError) {
    private static final long RO_USER_FUNCTIONS = 1;
    private static final long RW_USER_FUNCTIONS = 3;

    public boolean isUserLoggedIn() {
        return state == RO_USER_FUNCTIONS || state == RW_USER_FUNCTIONS;
    }
}
