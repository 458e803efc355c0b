package org.pkcs11rpc.provider.table;

import java.security.Provider;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Finds out from the call stack how the JCA came to ask for a service. The JCA tells a provider neither whether the
 * application named it nor whether a key has been given yet. A provider that is first in the list must know both, or it
 * would take over every key generator and software key in the JVM. A later JDK may rename these stack frames. The
 * answer is then {@code UNKNOWN}, and the provider serves only what no provider after it has.
 */
public final class Callers {
    /** Finds a method's caller faster than {@link #walkToCaller}. Null if a security manager forbids it. */
    public static final @Nullable StackWalker CLASSES = classWalker();

    private static final StackWalker STACK = StackWalker.getInstance();
    private static final int DEPTH = 8;
    private static final Set<String> NAMING =
            Set.of("sun.security.jca.GetInstance", "javax.crypto.Cipher", "java.security.Signature");
    private static final List<String> JDK_PACKAGES = List.of("java.security.", "javax.crypto.", "sun.", "jdk.");

    /** How {@code Provider.getService} came to be called. */
    enum Lookup {
        /** The application named this provider, or asked it directly. */
        NAMED,
        /** The JCA is going through the installed providers. */
        SEARCH,
        UNKNOWN
    }

    /** Why the JCA creates an engine for which the application named no provider. */
    enum Selection {
        /** It has checked the key, or will do so before it keeps the engine. */
        BY_KEY,
        /** It must select before it has seen a key, as for {@code Mac.getMacLength}. */
        WITHOUT_KEY,
        UNKNOWN
    }

    private Callers() {}

    /** The name of the class that called {@code getService}, on this provider or on one that delegates to it. */
    public static String walkToCaller() {
        return STACK.walk(frames -> frames.dropWhile(
                        frame -> frame.getClassName().startsWith("org.pkcs11rpc.provider.")
                                || (frame.getMethodName().equals("getService") && !isJdk(frame.getClassName())))
                .map(StackWalker.StackFrame::getClassName)
                .findFirst()
                .orElse(""));
    }

    /** The name of a class that called {@code getService}, unless it is a provider that only passes on the call. */
    public static String behind(Class<?> caller) {
        return Provider.class.isAssignableFrom(caller) ? walkToCaller() : caller.getName();
    }

    static Lookup lookupBy(String caller) {
        if (caller.startsWith("sun.security.jca.ProviderList")) {
            return Lookup.SEARCH;
        }
        return NAMING.contains(caller) || !isJdk(caller) ? Lookup.NAMED : Lookup.UNKNOWN;
    }

    static Selection selection() {
        return STACK.walk(frames -> frames.limit(DEPTH)
                .filter(frame -> isJdk(frame.getClassName()))
                .map(frame -> switch (frame.getMethodName()) {
                    case "chooseProvider", "getInstance" -> Selection.BY_KEY;
                    case "chooseFirstProvider" -> Selection.WITHOUT_KEY;
                    default -> Selection.UNKNOWN;
                })
                .filter(selection -> selection != Selection.UNKNOWN)
                .findFirst()
                .orElse(Selection.UNKNOWN));
    }

    private static boolean isJdk(String className) {
        for (String prefix : JDK_PACKAGES) {
            if (className.startsWith(prefix)) {
                return true;
            }
        }
        return false;
    }

    private static @Nullable StackWalker classWalker() {
        try {
            return StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE);
        } catch (SecurityException forbidden) {
            return null;
        }
    }
}
