package org.pkcs11rpc.provider.table;

import org.jspecify.annotations.Nullable;

/**
 * Finds out from the call stack how the JCA came to ask for a service. The JCA tells a provider neither whether the
 * application named it nor whether a key has been given yet. A provider that is first in the list must know both, or it
 * would take over every key generator and software key in the JVM. If a later JDK renames these stack frames, every
 * caller counts as having named this provider, which is harmless when it is last in the list.
 */
public final class Callers {
    /** Finds a method's caller faster than {@link #walkToCaller}. Null if a security manager forbids it. */
    public static final @Nullable StackWalker CLASSES = classWalker();

    private static final StackWalker STACK = StackWalker.getInstance();
    private static final int DEPTH = 6;

    private Callers() {}

    /** The name of the first class on the stack that is not the provider's own. */
    public static String walkToCaller() {
        return STACK.walk(frames -> frames.map(StackWalker.StackFrame::getClassName)
                .dropWhile(name -> name.startsWith("org.pkcs11rpc.provider."))
                .findFirst()
                .orElse(""));
    }

    /** Whether the JCA is going through the installed providers, because the application named none. */
    static boolean isSearchingProviders(String caller) {
        return caller.contains(".jca.ProviderList");
    }

    /** Whether the JCA is selecting a provider before it has seen a key, as it does for {@code Mac.getMacLength}. */
    static boolean isChoosingWithoutKey() {
        return STACK.walk(frames ->
                frames.limit(DEPTH).anyMatch(frame -> frame.getMethodName().equals("chooseFirstProvider")));
    }

    private static @Nullable StackWalker classWalker() {
        try {
            return StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE);
        } catch (SecurityException forbidden) {
            return null;
        }
    }
}
